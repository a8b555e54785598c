"""The LVQAC paper's Table 2, in real files of the validation crops.

Every variant starts from one converged scalar model, and gets the same training, with three seeds.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import torch

from benchmarks.common import RUNS, SEEDS, changes, curve, ours, trained, validation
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
_LVQAC = "--codec=lvqac validation_images=12"
_DENSE = "validation_images=6 learning_rate=0.001 hardness=[6,9]"
_SPARSE = "validation_images=6 learning_rate=0.001 tune_rounds=2 relaxation=straight-through"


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
    path = RUNS / f"{label}.safetensors"
    Checkpoint(codec.checkpoint.codec, options, pack_module(model)).save(path)
    return path


def _scalar_cascade(name: str, schedule: str, **options: Any) -> Path:
    """Shipped weights, trained on until they have settled without LVQAC."""
    start = _altered(name, f"{name}_scalar", diamond=False, **options)
    return trained(f"--checkpoint={start}", *schedule.split(), "refine.steps=1500")


class Suite(NamedTuple):
    scalar: Callable[[], Path]  # the run that made the scalar model
    keys: tuple[str, ...]  # of the lattice and, where there is any, of companding
    schedule: str


_SUITES = {
    "lvqac": Suite(
        lambda: trained(*_LVQAC.split(), "lattice=false", "companding=false"),
        ("lattice", "companding"),
        f"{_LVQAC} refine.steps=500 learning_rate=0.0002",
    ),
    "gic_v2": Suite(
        lambda: _scalar_cascade("gic_v2", _DENSE), ("diamond",), f"{_DENSE} refine.steps=600"
    ),
    "gic_v2_r1": Suite(
        lambda: _scalar_cascade("gic_v2_r1", _SPARSE, companding=False),
        ("diamond", "companding"),
        f"{_SPARSE} refine.steps=400",
    ),
}


def report(name: str) -> None:
    suite, anchors = _SUITES[name], None
    scalar = suite.scalar() / "model.safetensors"
    for variant, switches in _VARIANTS.items():
        if any(switches[len(suite.keys) :]):
            continue
        label = f"{name}_from_scalar_{variant.removeprefix('+ ')}"
        start = f"--checkpoint={_altered(scalar, label, **dict(zip(suite.keys, switches)))}"
        runs = [trained(start, *suite.schedule.split(), f"--seed={seed}") for seed in SEEDS]
        curves = [curve(ours(run / "model.safetensors", _QUALITIES), validation()) for run in runs]
        gain = changes(curves, anchors or [curves[0]] * len(SEEDS), digits=2)
        anchors = anchors or curves
        print(f"{name}, {variant}: {gain}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("codecs", nargs="+", choices=_SUITES)
    for codec in parser.parse_args().codecs:
        report(codec)
