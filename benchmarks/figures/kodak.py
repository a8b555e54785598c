"""The shipped codecs on Kodak, beside published curves and the GIC authors' own figures.

It draws docs/rd.png. A run that is interrupted goes on from the curves that it has.
"""

import argparse
import dataclasses
import json
from typing import Any

import numpy as np
from compressai.zoo import image_models

import gictorch
from benchmarks.common import curve, kodak, ours, runs
from gictorch.codecs.gic_x.options import MAX_EFFORT
from gictorch.evaluation.anchors import Comparison, kodak_curve, published_curves
from gictorch.evaluation.curves import BPP, PSNR, Curve, bd_rate
from gictorch.evaluation.plots import rate_and_operations_plot
from gictorch.evaluation.results import MACS, POOLED
from gictorch.evaluation.tables import COST_RATE
from gictorch.interop.baselines import decoder_macs_per_pixel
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


# Published multiply-accumulates a pixel. Cool-chic's are from its README. The others are from the
# HPCM paper, and include the encoder's.
_LEARNED = {"Cool-chic 5.0": 2_000, "ELIC": 573_880, "HPCM-Large": 1_261_290}
_ZOO = [
    "bmshj2018-factorized",
    "bmshj2018-hyperprior",
    "mbt2018-mean",
    "mbt2018",
    "cheng2020-anchor",
]
_SEARCHED = "gic_v2", "gic_x"  # also measured at the top effort
_LIKE_ANOTHER = "gic_v3"  # its default files are gic_v2's


def with_operations(found: Curve, macs: float) -> Curve:
    results = found.results | {MACS: [macs] * len(found.results[BPP])}
    return dataclasses.replace(found, results=results)


def zoo_curve(name: str) -> Curve:
    """With the operations of the decoder's convolutions, in the model nearest the usual rate."""
    found = kodak_curve(name)
    quality = 1 + int(np.abs(np.log(np.sort(found.results[BPP]) / COST_RATE)).argmin())
    model = image_models[name](quality, pretrained=False).eval()
    return with_operations(found, decoder_macs_per_pixel(model))


def measured(name: str, **settings: Any) -> Curve:
    contender = ours(name, (), **settings)
    label = name + "".join(f", {key} {value}" for key, value in settings.items())
    path = runs() / f"kodak-{label}.json"
    if not path.exists():
        write_file(path, curve(contender, kodak(), with_macs=True).to_json("Kodak"))
    return Curve(label, json.loads(path.read_text())["results"])


def report(found: Curve, published: list[Curve]) -> None:
    rates, psnrs = found.results[BPP], found.results[PSNR]
    print(
        f"{found.name}: {rates[0]:.3f} to {rates[-1]:.3f} bpp, {psnrs[0]:.1f} to {psnrs[-1]:.1f} dB"
    )
    print("  BD-rate:", "; ".join(f"{c.name} {bd_rate(found, c)}" for c in published))
    print(
        f"  operations at {COST_RATE} bpp: {found.at_rate(MACS, COST_RATE):.0f}, "
        f"at the top quality: {found.results[MACS][-1]:.0f}"
    )
    pooled = np.interp(np.log(list(_AUTHORS)), np.log(rates), found.results[POOLED], np.nan, np.nan)
    gains = (
        f"{ours - theirs:+.2f} at {bpp}" for ours, (bpp, theirs) in zip(pooled, _AUTHORS.items())
    )
    print("  pooled dB over the authors':", ", ".join(gains), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("codecs", nargs="*", help="only these, and no plot")
    names, published = parser.parse_args().codecs, published_curves([], [], on_kodak=True)[0]
    published += (with_operations(kodak_curve(name), macs) for name, macs in _LEARNED.items())
    published += map(zoo_curve, _ZOO)
    curves = []
    for name in names or sorted({*gictorch.list_codecs()} - {_LIKE_ANOTHER}):
        curves.append(measured(name))
        report(curves[-1], published)
        if name in _SEARCHED:
            curves.append(measured(name, effort=MAX_EFFORT))
            report(curves[-1], published)
    vtm = next(each for each in published if each.name == "VTM")
    others = (f"{each.name} {bd_rate(each, vtm)}" for each in published if each is not vtm)
    print("published, against VTM:", "; ".join(others))
    print("operations:", {c.name: round(c.results[MACS][0]) for c in published if c.name in _ZOO})
    if not names:
        plot = rate_and_operations_plot(Comparison(curves, published, vtm.label))
        write_file("docs/rd.png", plot)


if __name__ == "__main__":
    main()
