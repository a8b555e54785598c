"""Where training runs: the devices, their processes, and the Lightning objects that drive them."""

import logging
import os
import warnings
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import lightning
import torch
from lightning.pytorch.loggers import CSVLogger, TensorBoardLogger
from lightning.pytorch.strategies import DDPStrategy

from gictorch.errors import GicWarning, OptionError


@dataclass(frozen=True)
class Hardware:
    """`processes` counts CPU processes, and is used when there is no GPU."""

    gpus: int = 0
    processes: int = 1
    nodes: int = 1
    precision: Any = "32-true"
    compile: bool = False

    def __post_init__(self) -> None:
        if self.gpus < 0 or self.processes < 1 or self.nodes < 1:
            raise OptionError("--gpus must be at least 0; --processes and --num-nodes at least 1")
        if self.gpus > (have := torch.cuda.device_count()) > 0:
            raise OptionError(f"--gpus {self.gpus} asks for more than this machine's {have}")

    def _placement(self) -> dict[str, Any]:
        if self.gpus and torch.cuda.is_available():
            return {"accelerator": "cuda", "devices": self.gpus, "num_nodes": self.nodes}
        processes = int(os.environ.get("LOCAL_WORLD_SIZE", self.processes))  # set by torchrun
        return {"accelerator": "cpu", "devices": processes, "num_nodes": self.nodes}

    def launch(self) -> lightning.Fabric:
        """Start the other processes, if there are any. The Trainer joins them later."""
        for name in ("lightning.pytorch", "lightning.fabric"):
            logging.getLogger(name).setLevel(logging.ERROR)
        warnings.filterwarnings("ignore", module="lightning")
        place = self._placement()
        several = place["devices"] * self.nodes > 1
        fabric = lightning.Fabric(**place, strategy="ddp" if several else "auto")
        fabric.launch()
        if self.gpus and fabric.device.type == "cpu" and fabric.is_global_zero:
            warnings.warn("no GPU was found, so training uses the CPU", GicWarning, stacklevel=2)
        return fabric

    def trainer(self, steps: int, folder: Path) -> lightning.Trainer:
        place = self._placement()
        several = place["devices"] * self.nodes > 1
        strategy = DDPStrategy(find_unused_parameters=True) if several else "auto"
        return self.trainer_with(steps, folder, **place, strategy=strategy)

    def trainer_with(self, steps: int, folder: Path, **placement: Any) -> lightning.Trainer:
        loggers: list[Any] = [CSVLogger(folder, "logs")]
        if find_spec("tensorboard"):
            loggers.append(TensorBoardLogger(folder, "tensorboard"))
        return lightning.Trainer(
            **placement,
            precision=self.precision,
            max_steps=steps,
            gradient_clip_val=1.0,
            logger=loggers,
            log_every_n_steps=min(10, steps),
            use_distributed_sampler=False,
            enable_checkpointing=False,
            enable_progress_bar=False,
            enable_model_summary=False,
        )
