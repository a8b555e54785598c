"""What refinement gains, by relaxation and by quantiser: three seeds, in real validation files."""

import argparse
from pathlib import Path
from statistics import fmean

from benchmarks.common import curve, ours, split, trained, validation
from gictorch.evaluation.curves import bd_rate

_SEEDS = (0, 1, 2)
_GIC_V2 = "--codec=gic_v2 crop=128 refine.steps=800 learning_rate=0.01"
_VARIANTS = {  # the training arguments, and the shipped weights that are the anchor
    "codebooks": (_GIC_V2, "gic_v2_r1"),
    "lattice": (f"{_GIC_V2} codewords=0", "gic_v2_r1"),
    "gic_v1": ("--codec=gic_v1 fit.rounds=6 fit.batches=16 refine.steps=300", "gic_v1"),
}
_QUALITIES = (2, 4, 6, 8)


def report(name: str) -> None:
    (arguments, anchor), pictures = _VARIANTS[name], validation(len(split().validation))
    reference = curve(ours(anchor, _QUALITIES), pictures)

    def runs(relaxation: str) -> list[Path]:
        return [
            trained(*arguments.split(), f"relaxation={relaxation}", f"--seed={s}") for s in _SEEDS
        ]

    rows = {
        "closed form": [run / "fitted.safetensors" for run in runs("soft")],
        "straight-through": [run / "model.safetensors" for run in runs("straight-through")],
        "soft-to-hard": [run / "model.safetensors" for run in runs("soft")],
    }
    for label, weights in rows.items():
        changes = [
            bd_rate(curve(ours(w, _QUALITIES), pictures), reference).percent for w in weights
        ]
        spread = f"{min(changes):+.1f} to {max(changes):+.1f}"
        print(f"{name}, {label}: {fmean(changes):+.1f}% ({spread}) against {anchor}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("variants", nargs="+", choices=_VARIANTS)
    for variant in parser.parse_args().variants:
        report(variant)
