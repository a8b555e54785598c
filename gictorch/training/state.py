"""What a run keeps in its folder, so that it can go on after a kill."""

import io
import pickle
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from gictorch.errors import CheckpointError
from gictorch.io.files import read_file, write_file

FITTED_FILE, STATE_FILE = "fitted.safetensors", "state.pt"


@dataclass
class State:
    options: dict[str, Any]
    seed: int
    first_round: int = 0
    rounds_done: int = 0
    steps_done: int = 0
    best_cost: float = float("inf")
    best_summary: str = ""
    weights: dict[str, Tensor] = field(default_factory=dict)
    statistics: dict[str, Tensor] = field(default_factory=dict)
    optimizer: dict[str, Any] = field(default_factory=dict)
    # Validation's points before refinement, under that stage's label, and the best so far.
    unrefined: tuple[str, dict[str, Any]] | None = None
    best_points: dict[str, Any] = field(default_factory=dict)
    wide_validation: bool = False  # costs compare only on the crops that a run began with
    deciding: dict[str, Tensor] = field(default_factory=dict)  # the weights that `Replays` uses
    gpu_settings: bool = False  # a run keeps the schedule that it began with, wherever it goes on

    def save(self, folder: Path) -> None:
        data = io.BytesIO()
        torch.save(vars(self), data)
        write_file(folder / STATE_FILE, data.getvalue())

    @classmethod
    def read(cls, folder: Path) -> "State":
        data = io.BytesIO(read_file(folder / STATE_FILE, CheckpointError))
        try:
            return cls(**torch.load(data, "cpu", weights_only=True))
        except (pickle.UnpicklingError, RuntimeError, TypeError, EOFError, ValueError):
            raise CheckpointError(f"{folder / STATE_FILE}: not a training state") from None
