"""The LVQAC paper's Table 2, in real files of the validation crops.

Shipped weights train on without LVQAC until they have settled. Every variant starts from that one
scalar model, and gets the same training, with three seeds.
"""

import argparse
import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import torch

from benchmarks.common import (
    SEEDS,
    changes,
    curve,
    ours,
    recount,
    runs,
    trained,
    training_batches,
    validation,
)
from gictorch.codecs.registry import open_codec
from gictorch.io.checkpoints import Checkpoint
from gictorch.io.packing import pack_module
from gictorch.io.recipes import parse_options

_QUALITIES = (2, 4, 6, 8)
_VARIANTS = {  # whether it has the lattice, and companding
    "scalar": (False, False),
    "+ lattice": (True, False),
    "+ companding": (False, True),
    "both": (True, True),
}
_CASCADE = "validation_images=6 learning_rate=0.001"
_SETTLING_STEPS, _SETTLING_SEED = 1500, max(SEEDS) + 1
_COUNTED_BATCHES, _COUNTING_ROUNDS = 40, (2, 3, 4)  # the first two rounds count no points


def _altered(weights: str | Path, label: str, **options: Any) -> Path:
    """A checkpoint with other options. Each array keeps the entries that it had before."""
    codec = open_codec(weights) if isinstance(weights, str) else open_codec(None, weights)
    options, old = codec.checkpoint.options | options, codec.module().state_dict()
    torch.manual_seed(0)
    model = codec.new_module(parse_options(codec.options_type, options, "model"))
    for key, value in model.state_dict().items():
        if key in old:
            shared = tuple(slice(min(lengths)) for lengths in zip(value.shape, old[key].shape))
            value[shared] = old[key][shared]
    path = runs() / f"{label}.safetensors"
    Checkpoint(codec.checkpoint.codec, options, pack_module(model)).save(path)
    return path


def _start_dense_lattice(path: Path) -> None:
    """Fits gic_v2's tables of points to the lattice that it now has, and gives a new coset odds."""
    codec = open_codec(None, path)
    model, batches = codec.module(), training_batches(_QUALITIES, _SETTLING_SEED)
    if codec.checkpoint.options["diamond"]:
        for key, value in model.state_dict().items():
            if ".contexts.head." in key:
                # Beside trained rows, an untrained one would never be chosen, and so never learn.
                value[-1] = value[-2]
    settled = [key for key, _ in model.named_parameters() if ".points." not in key]
    for number in _COUNTING_ROUNDS:
        recount(model, settled, batches, _COUNTED_BATCHES, number, _SETTLING_SEED)
    dataclasses.replace(codec.checkpoint, arrays=pack_module(model)).save(path)


class Suite(NamedTuple):
    keys: tuple[str, ...]  # of the lattice and, where there is any, of companding
    schedule: str
    steps: int  # of each variant
    prepare: Callable[[Path], None] = lambda path: None  # a variant's start, in place


_SUITES = {
    "lvqac": Suite(("lattice", "companding"), "validation_images=12 learning_rate=0.0002", 500),
    "gic_v2_r2": Suite(("diamond",), f"{_CASCADE} hardness=[6,9]", 600, _start_dense_lattice),
    "gic_v2_r1": Suite(
        ("diamond", "companding"), f"{_CASCADE} tune_rounds=2 relaxation=straight-through", 400
    ),
}


def _refined(start: Path, suite: Suite, steps: int, seed: int) -> Path:
    schedule = *suite.schedule.split(), f"refine.steps={steps}", f"--seed={seed}"
    return trained(f"--checkpoint={start}", *schedule) / "model.safetensors"


def report(name: str) -> None:
    suite, anchors = _SUITES[name], None
    scalar = _altered(name, f"{name}_scalar", **dict.fromkeys(suite.keys, False))
    scalar = _refined(scalar, suite, _SETTLING_STEPS, _SETTLING_SEED)
    for variant, switches in _VARIANTS.items():
        if any(switches[len(suite.keys) :]):
            continue
        label = f"{name}_from_scalar_{variant.removeprefix('+ ')}"
        start = _altered(scalar, label, **dict(zip(suite.keys, switches)))
        suite.prepare(start)
        models = (_refined(start, suite, suite.steps, seed) for seed in SEEDS)
        curves = [curve(ours(model, _QUALITIES), validation()) for model in models]
        gain = changes(curves, anchors or [curves[0]] * len(SEEDS), digits=2)
        anchors = anchors or curves
        print(f"{name}, {variant}: {gain}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("codecs", nargs="+", choices=_SUITES)
    for codec in parser.parse_args().codecs:
        report(codec)
