"""The shipped codecs on Kodak, beside published curves and the GIC authors' own figures.

It draws docs/rd.png. Curves are kept by model id, so a second run measures only what changed.
"""

import argparse
import json

import numpy as np

import gictorch
from benchmarks.common import RUNS, curve, kodak, ours
from gictorch.evaluation.anchors import Comparison, published_curves
from gictorch.evaluation.curves import BPP, PSNR, Curve, bd_rate
from gictorch.evaluation.plots import rate_plot
from gictorch.evaluation.sweep import POOLED
from gictorch.io.files import write_file

# bpp, and the PSNR of the mean squared error.
_AUTHORS = {
    0.032: 22.14,
    0.059: 23.51,
    0.102: 25.18,
    0.15: 26.24,
    0.233: 27.17,
    0.339: 28.14,
    0.583: 29.75,
}


def measured(name: str) -> Curve:
    contender = ours(name, ())
    path = RUNS / f"kodak-{name}-{contender.codec.checkpoint.model_id.hex()}.json"
    if not path.exists():
        write_file(path, curve(contender, kodak()).to_json("Kodak"))
    return Curve(name, json.loads(path.read_text())["results"])


def report(found: Curve, published: list[Curve]) -> None:
    rates, psnrs = found.results[BPP], found.results[PSNR]
    print(
        f"{found.name}: {rates[0]:.3f} to {rates[-1]:.3f} bpp, {psnrs[0]:.1f} to {psnrs[-1]:.1f} dB"
    )
    print("  BD-rate:", "; ".join(f"{c.name} {bd_rate(found, c)}" for c in published))
    pooled = np.interp(np.log(list(_AUTHORS)), np.log(rates), found.results[POOLED], np.nan, np.nan)
    gains = (
        f"{ours - theirs:+.2f} at {bpp}" for ours, (bpp, theirs) in zip(pooled, _AUTHORS.items())
    )
    print("  pooled dB over the authors':", ", ".join(gains), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("codecs", nargs="*", help="only these, and no plot")
    names, published = parser.parse_args().codecs, published_curves([], [], on_kodak=True)[0]
    curves = []
    for name in names or gictorch.list_codecs():
        curves.append(measured(name))
        report(curves[-1], published)
    vtm = next(each for each in published if each.name == "VTM")
    others = (f"{each.name} {bd_rate(each, vtm)}" for each in published if each is not vtm)
    print("published, against VTM:", "; ".join(others))
    if not names:
        write_file("docs/rd.png", rate_plot(Comparison(curves, published, "")) or b"")


if __name__ == "__main__":
    main()
