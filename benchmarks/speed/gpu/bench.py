"""What the benchmark's parts share."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import torch

from gictorch.training.options import Recipe, load_recipe

_SMALL = (
    "crop=32 batch=2 levels=2 fit.rounds=3 fit.batches=1 validation_images=2 validation_crop=64"
)


class Figure(NamedTuple):
    name: str
    measured: str
    target: str = ""
    is_fault: bool = False  # a speed that is missed is none


@dataclass
class Bench:
    device: torch.device
    files: list[Path]
    settings: list[str]
    scratch: Path
    started: float = field(default_factory=time.monotonic)
    step_seconds: float | None = None  # of the recipe's step, once that has been timed

    @property
    def is_real(self) -> bool:
        return self.device.type == "cuda"

    def recipe(self, *changes: str, gpu: bool = True) -> Recipe:
        small = [] if self.is_real else _SMALL.split()
        return load_recipe("gic_v2", [*small, *self.settings, *changes], gpu=gpu)

    def seconds_each(self, work: Callable[[int], object], numbers: range) -> float:
        """Until the device has finished."""
        backend = torch.get_device_module(self.device)
        backend.synchronize(self.device)
        started = time.perf_counter()
        for number in numbers:
            work(number)
        backend.synchronize(self.device)
        return (time.perf_counter() - started) / len(numbers)
