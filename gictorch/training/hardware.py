"""Where training runs: the devices, their processes, and the Lightning objects that drive them."""

import io
import logging
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

import lightning
import torch
from lightning.pytorch.callbacks import Checkpoint, ModelSummary, ProgressBar
from lightning.pytorch.loggers import CSVLogger, Logger, TensorBoardLogger
from lightning.pytorch.strategies import DDPStrategy

from gictorch.codecs.devices import why_no_cuda
from gictorch.errors import GicError, GicWarning, OptionError
from gictorch.pictures.workers import usable_cores
from gictorch.training.launchers import launcher
from gictorch.training.watchers import Watchers

Result = TypeVar("Result")
LOG_EVERY = 10  # steps
_MOST_WORKERS = 32


class _Distributed(DDPStrategy):
    def configure_ddp(self) -> None:
        """A step on the device averages its own gradients; the wrapper's hooks break its graph."""
        if self.lightning_module is None or self.lightning_module.automatic_optimization:
            super().configure_ddp()


def share_first_weights(model: torch.nn.Module) -> None:
    """Every process takes the first one's."""
    for parameter in model.parameters():
        torch.distributed.broadcast(parameter.data, 0)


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

    @cached_property
    def _no_cuda(self) -> str | None:
        return why_no_cuda() if self.gpus else None

    @property
    def has_gpu(self) -> bool:
        return bool(self.gpus) and not self._no_cuda

    def gpu_name(self) -> str:
        device = self.fabric.device
        return torch.get_device_module(device).get_device_name(device)

    def spare_cores(self) -> int:
        """For each GPU's workers. `processes` raises it, as the cores that the user would use."""
        spare = min(usable_cores() // self.gpus - 1, _MOST_WORKERS)
        return max(spare, self.processes // self.gpus, 1)

    def _placement(self) -> dict[str, Any]:
        accelerator, devices = "cuda", self.gpus
        if not self.has_gpu:
            accelerator = "cpu"
            devices = int(os.environ.get("LOCAL_WORLD_SIZE", self.processes))  # set by torchrun
        return {
            "accelerator": accelerator,
            "devices": devices,
            "num_nodes": self.nodes,
            "strategy": "ddp" if devices * self.nodes > 1 else "auto",
            "plugins": [launcher(devices, self.nodes)],
        }

    def launch(self) -> lightning.Fabric:
        """Start the other processes, if there are any. The Trainer joins them later."""
        for name in ("lightning.pytorch", "lightning.fabric"):
            logging.getLogger(name).setLevel(logging.ERROR)
        warnings.filterwarnings("ignore", module="lightning")  # advice on arguments that are ours
        fabric = lightning.Fabric(**self._placement())
        fabric.launch()
        if self._no_cuda and fabric.local_rank == 0:
            notice = f"no GPU was found, so training uses the CPU: {self._no_cuda}"
            warnings.warn(notice, GicWarning, stacklevel=2)
        return fabric

    @cached_property
    def fabric(self) -> lightning.Fabric:
        return self.launch()

    def from_first(self, work: Callable[[], Result]) -> Result:
        """Only the first process does the `work`. Every process gets its result, or its error."""
        outcome: Any = None
        if self.fabric.is_global_zero:
            try:
                outcome = work()
            except GicError as error:
                outcome = error
        if self.fabric.world_size > 1:
            data = io.BytesIO()
            torch.save(outcome, data)  # a plain pickle of a uint16 tensor does not load
            received = io.BytesIO(self.fabric.broadcast(data.getvalue()))
            outcome = torch.load(received, "cpu", weights_only=False)
        if isinstance(outcome, GicError):
            raise outcome
        return outcome

    def trainer(self, steps: int, folder: Path, watchers: Watchers) -> lightning.Trainer:
        placement = self._placement()
        if placement["strategy"] == "ddp":
            placement["strategy"] = _Distributed()
        return self.trainer_with(steps, folder, watchers, **placement)

    def trainer_with(
        self, steps: int, folder: Path, watchers: Watchers, **placement: Any
    ) -> lightning.Trainer:
        def has(kind: type) -> bool:
            return any(isinstance(callback, kind) for callback in watchers.callbacks)

        loggers: list[Logger] = [*watchers.loggers, CSVLogger(folder, "logs")]
        if find_spec("tensorboard"):
            loggers.append(TensorBoardLogger(folder, "tensorboard"))
        return lightning.Trainer(
            **placement,
            precision=self.precision,
            max_steps=steps,
            max_epochs=1,
            # The run is one epoch, so callbacks must act after validations and not at its end.
            check_val_every_n_epoch=None,
            val_check_interval=steps,
            callbacks=[*watchers.callbacks],
            logger=loggers,
            default_root_dir=folder,
            log_every_n_steps=min(LOG_EVERY, steps),
            use_distributed_sampler=False,
            enable_checkpointing=has(Checkpoint),
            enable_progress_bar=has(ProgressBar),
            enable_model_summary=has(ModelSummary),
        )
