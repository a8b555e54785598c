"""The weights that ship, as checkpoints/manifest.tsv lists them, and finding weights by name."""

import csv
import os
from functools import cache
from pathlib import Path
from typing import NamedTuple

from gictorch.io.files import PathLike
from gictorch.io.locations import CHECKPOINTS

MODEL_FILE = "model.safetensors"  # a run's best weights, in its folder


class Shipped(NamedTuple):
    name: str  # a recipe's, and then _r and a number
    path: Path
    model_id: bytes

    @property
    def recipe(self) -> str:
        return self.name.rpartition("_r")[0]


@cache
def manifest() -> tuple[Shipped, ...]:
    """Each recipe's revisions come in order."""
    rows = csv.DictReader((CHECKPOINTS / "manifest.tsv").read_text().splitlines(), delimiter="\t")
    return tuple(
        Shipped(row["name"], CHECKPOINTS / row["file"], bytes.fromhex(row["model_id"]))
        for row in rows
    )


def shipped_by_name() -> dict[str, Shipped]:
    """A recipe's bare name means its newest weights."""
    return {name: each for each in manifest() for name in (each.recipe, each.name)}


def shipped_checkpoints() -> dict[str, Path]:
    return {name: each.path for name, each in shipped_by_name().items()}


def revisions(recipe: str) -> list[str]:
    """The name itself, and then the names of all weights that it has ever meant."""
    return [recipe, *(each.name for each in manifest() if each.recipe == recipe)]


def shipped_with_id(model_id: bytes) -> Shipped | None:
    return next((each for each in manifest() if each.model_id == model_id), None)


def describe_weights(model_id: bytes) -> str:
    shipped = shipped_with_id(model_id)
    return ", ".join([*([shipped.name] if shipped else []), f"model {model_id.hex()}"])


def find_checkpoint(source: PathLike) -> Path:
    """A file, a name of shipped weights, or a run's folder; in that order."""
    if not os.path.isfile(source) and source in (shipped := shipped_checkpoints()):
        return shipped[str(source)]
    return Path(source, MODEL_FILE) if os.path.isdir(source) else Path(source)
