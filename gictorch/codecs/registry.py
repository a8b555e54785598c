"""The one table of codecs, and how a name, a checkpoint or a file's header finds its codec."""

import importlib
import os
import threading
from functools import lru_cache
from typing import Any

from gictorch.codecs.base import Codec
from gictorch.errors import CheckpointError, FormatError, GicError, OptionError, explain
from gictorch.forking import without_forks
from gictorch.io.checkpoints import Checkpoint, read_checkpoint
from gictorch.io.container import Header
from gictorch.io.files import PathLike
from gictorch.io.recipes import as_table, parse_options, read_recipe, recipe_names
from gictorch.io.shipped import describe_weights, find_checkpoint, shipped_by_name, shipped_with_id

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
        status = os.stat(path := find_checkpoint(path))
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
    shipped = shipped_by_name().get(name) if isinstance(name, str) else None
    recipe = shipped.recipe if shipped else name
    wanted = read_recipe(recipe)["codec"] if recipe in recipe_names() else name
    _entry(wanted)
    if checkpoint is None and (checkpoint := shipped and shipped.path) is None:
        raise CheckpointError(f"no weights ship for '{name}': train it, then pass the checkpoint")
    weights = _read(checkpoint)
    if weights.codec != wanted:
        raise CheckpointError(f"{checkpoint}: the checkpoint is for {weights.codec}, not {wanted}")
    return _build(weights, device)


@without_forks()
def untrained_codec(name: str | None, checkpoint: PathLike | None = None) -> Codec:
    """The design of a checkpoint, of shipped weights or of a recipe, with torch's next draws."""
    from gictorch.io.packing import pack_module

    if checkpoint is not None or not isinstance(name, str) or name in shipped_by_name():
        trained = open_codec(name, checkpoint)
        codec, table = trained.checkpoint.codec, as_table(trained.options)
    else:
        recipe = read_recipe(name)
        codec, table = recipe.get("codec", ""), recipe.get("model", {})
    kind = codec_class(codec)
    options: Any = parse_options(kind.options_type, table, "model")
    whole = Checkpoint(codec, as_table(options), pack_module(kind.new_module(options)))
    return build_codec(whole.apart(kind.options_type))


@without_forks()
def codec_of_file(header: Header, checkpoint: PathLike | None = None, device: Any = None) -> Codec:
    name, shipped = codec_name(header.codec), shipped_with_id(header.model_id)
    if (path := shipped.path if shipped and checkpoint is None else checkpoint) is not None:
        weights = _read(path)
        if (weights.codec, weights.model_id) == (name, header.model_id):
            return _build(weights, device)
    have = "the shipped ones" if checkpoint is None else f"those in {checkpoint}"
    advice = "they ship, so give no checkpoint" if shipped else "pass the checkpoint that made it"
    raise CheckpointError(
        f"the file was made with other {name} weights ({describe_weights(header.model_id)}) "
        f"than {have}; {advice}"
    )
