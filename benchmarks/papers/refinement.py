"""What refinement gains, by relaxation, quantiser and tool: three seeds, in validation files."""

import argparse
from pathlib import Path

from benchmarks.common import SEEDS, changes, curve, ours, trained, validation
from gictorch.evaluation.curves import Curve

_GIC_V2 = "--codec=gic_v2_r2 crop=128 refine.steps=800 learning_rate=0.01"
_VARIANTS = {  # the training arguments, and the shipped weights that are the anchor
    "codebooks": (_GIC_V2, "gic_v2_r1"),
    "lattice": (f"{_GIC_V2} codewords=0", "gic_v2_r1"),
    "gic_v1": ("--codec=gic_v1 fit.rounds=6 fit.batches=16 refine.steps=300", "gic_v1"),
}
_QUALITIES = (2, 4, 6, 8)
_GROWN = "--codec=gic_v2 inherit=gic_v2_r2 fit.rounds=0 crop=128 refine.steps=800"
_WITHOUT = (
    "smoothing_pairs=[0]",
    "tilt_filters=[0]",
    "context_gradient=false",
    "pooled_slope=false",
    "relaxation=straight-through",
)


def tools() -> None:
    """gic_v2_r2 grows into the newest design, and into that without each tool."""

    def curves(*changes: str) -> list[Curve]:
        runs = (trained(*_GROWN.split(), *changes, f"--seed={seed}") for seed in SEEDS)
        return [curve(ours(run / "model.safetensors", _QUALITIES), validation()) for run in runs]

    whole, start = curves(), curve(ours("gic_v2_r2", _QUALITIES), validation())
    print(f"all tools: {changes(whole, [start] * len(SEEDS))} against gic_v2_r2", flush=True)
    for change in _WITHOUT:
        print(f"{change}: {changes(curves(change), whole)} against all tools", flush=True)


def report(name: str) -> None:
    (arguments, anchor), pictures = _VARIANTS[name], validation()
    reference = curve(ours(anchor, _QUALITIES), pictures)

    def runs(relaxation: str) -> list[Path]:
        return [
            trained(*arguments.split(), f"relaxation={relaxation}", f"--seed={s}") for s in SEEDS
        ]

    rows = {
        "closed form": [run / "fitted.safetensors" for run in runs("soft")],
        "straight-through": [run / "model.safetensors" for run in runs("straight-through")],
        "soft-to-hard": [run / "model.safetensors" for run in runs("soft")],
    }
    for label, weights in rows.items():
        curves = [curve(ours(each, _QUALITIES), pictures) for each in weights]
        gain = changes(curves, [reference] * len(SEEDS))
        print(f"{name}, {label}: {gain} against {anchor}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("variants", nargs="+", choices=[*_VARIANTS, "tools"])
    for variant in parser.parse_args().variants:
        if variant == "tools":
            tools()
        else:
            report(variant)
