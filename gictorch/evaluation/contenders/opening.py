"""From `--codec` and `--checkpoint` to contenders."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from gictorch.codecs import registry
from gictorch.codecs.base import PSNR_TUNE, Codec
from gictorch.errors import CheckpointError, OptionError
from gictorch.evaluation.contenders.base import DEFAULT_QUALITIES, Contender, file_stem
from gictorch.evaluation.contenders.networks import Learned, UsersModel, open_baseline
from gictorch.evaluation.contenders.own import Own
from gictorch.evaluation.contenders.peers import PEERS, JpegXl, Peer
from gictorch.evaluation.contenders.programs import Program, bundled_programs, program_file
from gictorch.interop import baselines
from gictorch.io.checkpoints import Checkpoint, read_checkpoint
from gictorch.io.imports import names_a_function
from gictorch.io.recipes import read_recipe, recipe_names
from gictorch.io.shipped import find_checkpoint, shipped_checkpoints

_EVERY_CODEC_HAS = {"tune": PSNR_TUNE, "palette": False}  # so no codec refuses these values


@dataclass(frozen=True)
class Choices:
    """What the contenders of one sweep share."""

    qualities: Sequence[float] = ()
    usual: Sequence[float] = DEFAULT_QUALITIES  # without those, for all that is not a network
    device: str = "cpu"
    # The rest is for our codecs. Each mixture of the options' values is a contender.
    options: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    target: tuple[str, Sequence[float]] | None = None  # in place of the qualities
    threads: int = 1


@dataclass
class _Entry:
    label: str
    codec: str
    checkpoints: list[Path] = field(default_factory=list)


def contender_of(checkpoint: Checkpoint, device: str = "cpu") -> Contender:
    if baselines.is_baseline(checkpoint.codec):
        return Learned(checkpoint.codec, {1: baselines.from_checkpoint(checkpoint, device)}, device)
    return Own(checkpoint.codec, registry.build_codec(checkpoint, device))


def _labelled(text: str) -> tuple[str, str]:
    """The parts of `[LABEL=]REST`. A path may have an = of its own."""
    label, equals, rest = text.partition("=")
    if not equals or os.path.exists(text):
        return "", text
    if not (label.strip() and rest.strip()):
        raise OptionError(f"'{text}' needs a name before its =, and something after it")
    return label.strip(), rest.strip()


def _ours() -> list[str]:
    return sorted({*registry.list_codecs(), *recipe_names(), *shipped_checkpoints()})


def _is_network(codec: str) -> bool:
    return baselines.is_baseline(codec) or (names_a_function(codec) and not program_file(codec))


def _entry(text: str) -> _Entry:
    label, codec = _labelled(text)
    known = [*_ours(), *PEERS, JpegXl.name, *bundled_programs(), *baselines.ARCHITECTURES]
    if not (codec in known or _is_network(codec) or program_file(codec)):
        raise OptionError(
            f"unknown codec '{codec}'; give module:name, a TOML file, or {', '.join(known)}"
        )
    return _Entry(label or (Path(codec).stem if program_file(codec) else codec), codec)


def _owner(path: Path, entries: Sequence[_Entry]) -> _Entry:
    """The entry that a checkpoint with no name is for."""
    networks = [entry for entry in entries if _is_network(entry.codec)]
    try:
        codec = read_checkpoint(path).codec
    except CheckpointError:
        if len(networks) > 1:
            raise OptionError(f"say which codec {path} is for: --checkpoint NAME=FILE") from None
        if not networks:
            raise
        return networks[0]
    revised = {name for name in recipe_names() if read_recipe(name)["codec"] == codec}
    fitting = [entry for names in ({codec}, revised) for entry in entries if entry.codec in names]
    return fitting[0] if fitting else _Entry(codec, codec)


def _entries(codecs: Sequence[str], checkpoints: Sequence[str]) -> list[_Entry]:
    """A checkpoint under a new name is an entry of its own. Those come first."""
    listed, named = list(map(_entry, codecs)), list[_Entry]()
    for label, source in map(_labelled, checkpoints):
        path, by_label = find_checkpoint(source), {e.label: e for e in (*named, *listed)}
        if label and label not in by_label:
            named.append(_Entry(label, _owner(path, listed).codec))
        entry = by_label.get(label) or (named[-1] if label else _owner(path, listed))
        if entry not in (*named, *listed):
            if codecs:
                raise CheckpointError(f"{source} is for {entry.codec}, which is not in --codec")
            listed.append(entry)
        entry.checkpoints.append(path)
    return [*named, *listed] or [_entry(registry.DEFAULT_CODEC)]


def _variants(label: str, codec: Codec, choices: Choices) -> Iterator[Own]:
    """Where an option has several values, the names say which."""
    options = {key: values for key, values in choices.options.items() if key in codec.settings}
    target, settings = choices.target or ("quality", choices.qualities or choices.usual)
    for values in product(*options.values()):
        own = dict(zip(options, values))
        parts = [
            value if isinstance(value, str) else f"{key}{value}"
            for key, value in own.items()
            if len(options[key]) > 1
        ]
        name = "-".join([label, *parts])
        yield Own(name, codec, settings, target=target, threads=choices.threads, **own)


def _other(entry: _Entry, choices: Choices) -> Contender:
    name, qualities = entry.codec, choices.qualities or choices.usual
    if _is_network(name):
        kind = open_baseline if baselines.is_baseline(name) else UsersModel
        return kind(name, entry.checkpoints, choices.qualities, choices.device)
    if entry.checkpoints:
        raise OptionError(f"{entry.label} takes no checkpoint")
    if path := program_file(name):
        return Program(path)
    return Peer(name, qualities) if name in PEERS else JpegXl(qualities)


def _opened(entry: _Entry, choices: Choices) -> Iterator[Contender]:
    if entry.codec not in _ours():
        contender = _other(entry, choices)
        contender.name = entry.label
        if entry.checkpoints:
            contender.about["checkpoint"] = ", ".join(map(str, entry.checkpoints))
        yield contender
        return
    paths: Sequence[Path | None] = entry.checkpoints
    for number, path in enumerate(paths or [None], 1):
        codec = registry.open_codec(entry.codec, path, choices.device)
        for contender in _variants(entry.label + f"-{number}" * (number > 1), codec, choices):
            contender.about["checkpoint"] = str(path or shipped_checkpoints()[entry.codec].name)
            yield contender


def _check_used(contenders: Sequence[Contender], choices: Choices) -> None:
    ours = [each for each in contenders if isinstance(each, Own)]
    for key, values in choices.options.items():
        if list(values) != [_EVERY_CODEC_HAS.get(key)] and not any(key in c.options for c in ours):
            takers = (n for n in registry.list_codecs() if key in registry.codec_class(n).settings)
            flag = key.replace("_", "-")
            raise OptionError(f"--{flag} needs {' or '.join(takers)} in --codec")
    if choices.target and not ours:
        raise OptionError(f"a {choices.target[0]} target is for our codecs, and --codec has none")


def open_contenders(
    codecs: Sequence[str], checkpoints: Sequence[str] = (), choices: Choices | None = None
) -> list[Contender]:
    """With no codecs: those of the checkpoints, or else the default one."""
    choices = choices or Choices()
    contenders = [c for entry in _entries(codecs, checkpoints) for c in _opened(entry, choices)]
    _check_used(contenders, choices)
    stems = [file_stem(contender.name).casefold() for contender in contenders]
    for contender, stem in zip(contenders, stems):
        if stems.count(stem) > 1:
            raise OptionError(f"two codecs would be named {contender.name}: give NAME=CODEC")
    return contenders
