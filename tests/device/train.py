"""Trains codecs on the simulated device, and prints what happened as JSON.

python -m tests.device.train FOLDER NAME...
"""

import contextlib
import json
import sys
from pathlib import Path
from unittest import mock

import lightning
import torch
from lightning.pytorch.accelerators import CPUAccelerator
from lightning.pytorch.strategies import SingleDeviceStrategy

from gictorch.evaluation.datasets import sample_files
from gictorch.training.hardware import Hardware
from gictorch.training.launchers import launcher
from gictorch.training.options import load_recipe
from gictorch.training.run import Run
from gictorch.training.state import State
from tests.device import simulated
from tests.small import ONE_QUALITY, small_settings


class _Accelerator(CPUAccelerator):
    def setup_device(self, device):
        pass


class Simulated(Hardware):
    """It is the GPU that `gpus` asks for."""

    _no_cuda = None

    def launch(self):
        Hardware().launch()  # which quietens Lightning
        strategy = lightning.fabric.strategies.SingleDeviceStrategy(simulated.DEVICE)
        return lightning.Fabric(strategy=strategy, plugins=[launcher(1, 1)])

    def trainer(self, steps, folder, watchers):
        strategy = SingleDeviceStrategy(simulated.DEVICE, _Accelerator())
        return self.trainer_with(
            steps, folder, watchers, strategy=strategy, plugins=[launcher(1, 1)]
        )


@contextlib.contextmanager
def as_the_gpu():
    """Within this, `--gpus 1` means the simulated device."""

    def hardware(gpus=0, *others):
        return (Simulated if gpus else Hardware)(gpus, *others)

    with (
        mock.patch("gictorch.training.hardware.Hardware", hardware),
        simulated.running(),
    ):
        yield simulated.DEVICE


class Killed(Exception):
    pass


def train_and_resume(name, folder):
    """The first run is killed after its first step."""
    settings = [*small_settings(name), ONE_QUALITY, "refine.steps=2", "check_every=1"]
    settings += ["replays=2", "deep_context=true", "fair_rounds=3", "tuned_share=0.5"] * (
        name == "gic_x"
    )
    recipe, lines = load_recipe(name, settings), []

    def kill(phase, done, total):
        if (phase, done) == ("refining", 2):
            raise Killed

    try:
        Run(recipe, sample_files(), folder, Simulated()).train(lines.append, kill)
    except Killed:
        lines.append("killed")
    run = Run(recipe, sample_files(), folder, Simulated(), resumed=State.read(folder))
    devices = {parameter.device.type for parameter in run.model.parameters()}
    run.train(lines.append, lambda *progress: None)
    return {"lines": lines, "devices": sorted(devices)}


def check_the_device():
    """What it counts for, and whether it refuses, a few plain cases."""
    here, results = torch.ones(3, device=simulated.DEVICE), {}
    cases = {
        "add": lambda: here + here,
        "item": lambda: here.sum().item(),
        "mask": lambda: here[here > 0],
        "upload": lambda: here.new_tensor([1.0, 2.0]),
        "download": lambda: here.cpu(),
        "mix": lambda: here + torch.ones(3),
        "numpy": lambda: here.numpy(),
    }
    for name, case in cases.items():
        try:
            with simulated.counting() as counts:
                case()
            results[name] = counts["waits"]
        except (RuntimeError, TypeError):
            results[name] = "refused"
    return results


if __name__ == "__main__":
    with simulated.running():
        report = {name: train_and_resume(name, Path(sys.argv[1], name)) for name in sys.argv[2:]}
        report |= {"device": check_the_device()}
    print(json.dumps(report))
