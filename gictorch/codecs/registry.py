"""The one table of codecs, and how a name, a checkpoint or a file's header finds its codec."""

import importlib
import itertools
import os
import re
import threading
from functools import lru_cache
from pathlib import Path
from typing import Any

from gictorch.codecs.base import Codec
from gictorch.errors import CheckpointError, FormatError, GicError, OptionError, explain
from gictorch.forking import without_forks
from gictorch.io.checkpoints import Checkpoint, read_checkpoint
from gictorch.io.container import Header
from gictorch.io.files import PathLike
from gictorch.io.locations import CHECKPOINTS
from gictorch.io.recipes import read_recipe, recipe_names

DEFAULT_CODEC = "gic_x"
_CODECS = {  # name: (its number in files, its class)
    "gic_v1": (1, "gic_v1:GicV1"),
    "gic_v2": (2, "gic_v2:GicV2"),
    "gic_v3": (3, "gic_v3:GicV3"),
    "gic_x": (4, "gic_x:GicX"),
    "dcst": (5, "dcst:Dcst"),
    "ksvd": (6, "ksvd:Ksvd"),
    "lvqac": (7, "lvqac:Lvqac"),
}
_LOCK = threading.Lock()
_REVISION = re.compile(r"_r\d+$")


def list_codecs() -> list[str]:
    return sorted(_CODECS)


def _entry(name: Any) -> tuple[int, str]:
    if not isinstance(name, str) or name not in _CODECS:
        raise OptionError(f"unknown codec {name!r}; known: {', '.join(list_codecs())}")
    return _CODECS[name]


def codec_number(name: str) -> int:
    return _entry(name)[0]


def codec_name(number: int) -> str:
    for name, (known, _) in _CODECS.items():
        if known == number:
            return name
    raise FormatError(f"the file uses codec number {number}, which is newer than this gictorch")


@without_forks()
def codec_class(name: str) -> type[Codec]:
    module, _, attribute = _entry(name)[1].partition(":")
    try:
        return getattr(importlib.import_module(f"gictorch.codecs.{module}"), attribute)
    except ModuleNotFoundError as cause:  # a light install has only what gic_x needs
        raise GicError(f"{name}: {explain(cause)}") from None


def shipped_checkpoints() -> dict[str, Path]:
    """By name, which starts with the codec's.

    A recipe's first weights are in NAME.safetensors, and later ones in NAME_r2.safetensors and so
    on. Where there are later ones, NAME means the newest, and NAME_r1 the first.
    """
    return dict(_named_checkpoints(CHECKPOINTS, *sorted(os.listdir(CHECKPOINTS))))


@lru_cache(maxsize=1)
def _named_checkpoints(folder: Path, *files: str) -> dict[str, Path]:
    paths = {Path(file).stem: folder / file for file in files if file.endswith(".safetensors")}
    for name in [name for name in paths if f"{name}_r2" in paths]:
        paths[f"{name}_r1"] = paths[name]
        for number in itertools.count(2):
            if f"{name}_r{number}" not in paths:
                break
            paths[name] = paths[f"{name}_r{number}"]
    return paths


def revisions(name: str) -> list[str]:
    """The name itself, and then the names of all weights that it has ever meant."""
    return [
        name,
        *(other for other in shipped_checkpoints() if _REVISION.sub("", other) == name != other),
    ]


def build_codec(checkpoint: Checkpoint, device: Any = "cpu") -> Codec:
    if checkpoint.codec not in _CODECS:
        raise CheckpointError(f"the checkpoint is for {checkpoint.codec!r}, not a gictorch codec")
    return codec_class(checkpoint.codec)(checkpoint, str(device or "cpu"))


@lru_cache(maxsize=16)
def _read_cached(path: str, version: tuple[int, ...]) -> Checkpoint:
    return read_checkpoint(path)


_build_cached = lru_cache(maxsize=16)(build_codec)


def _read(path: PathLike) -> Checkpoint:
    if not isinstance(path, str | os.PathLike):
        raise CheckpointError(f"a checkpoint is a path, not {type(path).__name__}")
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return read_checkpoint(path)
    return _read_cached(os.fspath(path), (status.st_ino, status.st_mtime_ns, status.st_size))


def _build(checkpoint: Checkpoint, device: Any) -> Codec:
    with _LOCK:
        return _build_cached(checkpoint, str(device or "cpu"))


@without_forks()
def open_codec(name: str | None, checkpoint: PathLike | None = None, device: Any = None) -> Codec:
    """`name` is a codec or a recipe; it may be None beside a checkpoint, which names its own."""
    if name is None:
        name = DEFAULT_CODEC if checkpoint is None else _read(checkpoint).codec
    recipe = _REVISION.sub("", name) if str(name) in shipped_checkpoints() else name
    wanted = read_recipe(recipe)["codec"] if recipe in recipe_names() else name
    _entry(wanted)
    if checkpoint is None and (checkpoint := shipped_checkpoints().get(name)) is None:
        raise CheckpointError(f"no weights ship for '{name}': train it, then pass the checkpoint")
    weights = _read(checkpoint)
    if weights.codec != wanted:
        raise CheckpointError(f"{checkpoint}: the checkpoint is for {weights.codec}, not {wanted}")
    return _build(weights, device)


@without_forks()
def codec_of_file(header: Header, checkpoint: PathLike | None = None, device: Any = None) -> Codec:
    name = codec_name(header.codec)
    shipped = [path for stem, path in shipped_checkpoints().items() if stem.startswith(name)]
    for path in shipped if checkpoint is None else [checkpoint]:
        weights = _read(path)
        if (weights.codec, weights.model_id) == (name, header.model_id):
            return _build(weights, device)
    have = "the shipped ones" if checkpoint is None else f"those in {checkpoint}"
    raise CheckpointError(
        f"the file was made with other {name} weights (model {header.model_id.hex()}) than {have}; "
        "pass the checkpoint that made it"
    )
