"""gic_x's perceptual tuning against AVIF's and JPEG XL's. Run it on an idle machine."""

import argparse
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from statistics import fmean, median, stdev

import numpy as np
from matplotlib.figure import Figure

from benchmarks.common import PERCEPTUAL_QUALITIES, curve, kodak, ours, split
from benchmarks.speed.timing import seconds_in_turn, use_cores
from gictorch.codecs.base import PERCEPTUAL_TUNE, TUNES
from gictorch.evaluation.contenders import Contender, JpegXl, Own, Peer
from gictorch.evaluation.crops import encode_near
from gictorch.evaluation.curves import AXES, SSIMULACRA2, bd_rate
from gictorch.evaluation.datasets import data_roots, sample_files
from gictorch.evaluation.measure import measure
from gictorch.evaluation.plots import png_bytes
from gictorch.evaluation.scorers import PLAIN, ssimulacra2
from gictorch.io.files import write_file
from gictorch.io.images import find_images, read_picture
from gictorch.io.picture import Picture
from gictorch.rate.quality import DEFAULT_QUALITY
from gictorch.training.data import split_files

_AVIF_SETTINGS = (28, 42, 58, 76, 93)
Weights = str | Path
_SCORE = {SSIMULACRA2: PLAIN[SSIMULACRA2]}


def _tunings(weights: Weights) -> dict[str, Own]:
    return {tune: ours(weights, PERCEPTUAL_QUALITIES, tune=tune) for tune in TUNES}


def _avif() -> Peer:
    peer = Peer("avif_iq")
    peer.settings = _AVIF_SETTINGS
    return peer


def _pictures(paths: Sequence[Path]) -> list[Picture]:
    return [Picture(read_picture(path).rgb()) for path in paths]


def rates(weights: Weights) -> None:
    """BD-rates against AVIF with tune=iq."""
    contenders: dict[str, Contender] = {**_tunings(weights), "jxl": JpegXl(PERCEPTUAL_QUALITIES)}
    for label, pictures in (("Kodak", kodak()), ("held out", _pictures(split().test))):
        anchor = curve(_avif(), pictures, perceptual=True)
        for name, contender in contenders.items():
            found = curve(contender, pictures, perceptual=True)
            changes = (
                f"{axis.name} {bd_rate(found, anchor, key)}"
                for key, axis in AXES.items()
                if key in found.results
            )
            print(f"{label}, {name}: {'; '.join(changes)}", flush=True)


def evenness(weights: Weights) -> None:
    """The mean score of Kodak and the held-out photographs, and its standard deviation."""
    pictures = [*kodak(), *_pictures(split().test)]
    jobs = [(tune, own, (2, 4, 6, 8, 9)) for tune, own in _tunings(weights).items()]
    for name, contender, settings in [*jobs, ("avif_iq", _avif(), _AVIF_SETTINGS)]:
        for setting in settings:
            scores = [measure(contender, p, setting, _SCORE).scores[SSIMULACRA2] for p in pictures]
            print(f"{name} at {setting}: {fmean(scores):.1f} ± {stdev(scores):.1f}", flush=True)


def graphics(weights: Weights) -> None:
    """The graphics for validation: SSIMULACRA2's BD-rate against the default tuning."""
    pictures = _pictures(split_files(find_images(data_roots()[0] / "graphics")).validation)
    plain, tuned = (curve(own, pictures, perceptual=True) for own in _tunings(weights).values())
    print(bd_rate(tuned, plain, SSIMULACRA2), flush=True)


def speed(weights: Weights) -> None:
    """Times at 0.4 bpp, over the default tuning's: the median of every second Kodak picture."""
    use_cores(1)
    ratios = []
    for picture in kodak(2):
        encoders, decoders = {}, {}
        for tune, own in _tunings(weights).items():
            data, quality = encode_near(own, picture, 0.4 * picture.area / 8)
            encoders[tune] = partial(own.encode, picture, quality)
            decoders[tune] = partial(own.decode, data, picture.pixels.shape, quality)
        times = seconds_in_turn(encoders, 5), seconds_in_turn(decoders, 21)
        ratios.append([tuned / plain for plain, tuned in (each.values() for each in times)])
    print("encoding {:.2f}×, decoding {:.2f}×".format(*map(median, zip(*ratios))))


def picture(weights: Weights) -> None:
    """Draws docs/perceptual.png, from scikit-image's photograph of a cat (CC0)."""
    (cat,) = _pictures([path for path in sample_files() if path.stem == "chelsea"])
    own, window = _tunings(weights), np.s_[70:270, 130:330]
    size = len(own[PERCEPTUAL_TUNE].encode(cat, DEFAULT_QUALITY))
    contenders = {"AVIF, tune=iq": _avif()} | {f"gic_x, tune={tune}": own[tune] for tune in TUNES}
    panels = {"original": cat.pixels}
    for name, contender in contenders.items():
        data, setting = encode_near(contender, cat, size)
        pixels = contender.decode(data, cat.pixels.shape, setting).pixels
        score = ssimulacra2(cat.pixels, pixels)
        panels[f"{name}\n{len(data):,} bytes, SSIMULACRA2 {score:.0f}"] = pixels
    figure = Figure(figsize=(11, 3.3), layout="constrained")
    for axes, (title, pixels) in zip(figure.subplots(1, len(panels)), panels.items()):
        axes.imshow(pixels[window], interpolation="lanczos")
        axes.set_title(title, fontsize=10)
        axes.set_axis_off()
    write_file("docs/perceptual.png", png_bytes(figure))


def main() -> None:
    parts = {part.__name__: part for part in (rates, evenness, graphics, speed, picture)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--checkpoint", type=Path, help="in place of the shipped gic_x")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    for name in arguments.only:
        print(parts[name].__doc__)
        parts[name](arguments.checkpoint or "gic_x")


if __name__ == "__main__":
    main()
