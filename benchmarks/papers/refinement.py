"""What refinement gains, by relaxation and by quantiser: three seeds, in real validation files."""

import argparse
from pathlib import Path

from benchmarks.common import SEEDS, changes, curve, ours, trained, validation

_GIC_V2 = "--codec=gic_v2_r2 crop=128 refine.steps=800 learning_rate=0.01"
_VARIANTS = {  # the training arguments, and the shipped weights that are the anchor
    "codebooks": (_GIC_V2, "gic_v2_r1"),
    "lattice": (f"{_GIC_V2} codewords=0", "gic_v2_r1"),
    "gic_v1": ("--codec=gic_v1 fit.rounds=6 fit.batches=16 refine.steps=300", "gic_v1"),
}
_QUALITIES = (2, 4, 6, 8)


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
    parser.add_argument("variants", nargs="+", choices=_VARIANTS)
    for variant in parser.parse_args().variants:
        report(variant)
