"""One of several processes: runs the commands in a JSON file, and saves how each ended.

python -m tests.training.ranks COMMANDS.json
"""

import json
import signal
import sys
from pathlib import Path

import torch

from gictorch.cli import main
from gictorch.training.run import Run

train, weights = Run.train, {}


def train_and_keep(self, say, progress):
    """A run whose folder is named "stopped" gets SIGTERM in its first step, in one process."""

    def signalling(phase, done, total):
        if (phase, done, self.fabric.global_rank) == ("refining", 1, 1):
            signal.raise_signal(signal.SIGTERM)

    train(self, say, signalling if self.folder.name == "stopped" else progress)
    weights[str(self.folder)] = self.model.state_dict()


if __name__ == "__main__":
    Run.train = train_and_keep
    statuses = [main(command) for command in json.loads(Path(sys.argv[1]).read_text())]
    torch.save((statuses, weights), f"rank{torch.distributed.get_rank()}.pt")
    torch.distributed.barrier()
