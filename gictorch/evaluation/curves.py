"""Rate-distortion curves, in CompressAI's results format, and the BD-rate between two."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from gictorch.errors import GicError
from gictorch.io.files import read_file
from gictorch.io.imports import names_a_function

BPP, PSNR, MS_SSIM = "bpp", "psnr-rgb", "ms-ssim-rgb"
SSIMULACRA2, PSNR_YUV, LPIPS, DISTS = "ssimulacra2", "psnr-yuv", "lpips", "dists"
ENCODING, DECODING = "encoding_time", "decoding_time"
_LEAST_SHARED = 0.2  # of the shorter curve, for a measure that has no scale of its own


class Axis(NamedTuple):
    """A measure as plots and BD-rates take it."""

    name: str
    unit: str = " dB"
    span: tuple[float, float] = (-math.inf, math.inf)  # what a BD-rate may cover
    least_overlap: float | None = 2.0


AXES = {
    PSNR: Axis("PSNR"),
    MS_SSIM: Axis("MS-SSIM"),
    SSIMULACRA2: Axis("SSIMULACRA2", "", (50, 90)),  # the range in which people publish pictures
    PSNR_YUV: Axis("PSNR-YUV"),
    LPIPS: Axis("LPIPS", "", least_overlap=None),
    DISTS: Axis("DISTS", "", least_overlap=None),
}


def axis_of(key: str) -> Axis:
    return AXES.get(key) or Axis(key, "", least_overlap=None)


@dataclass(frozen=True)
class Curve:
    """`results` has a list for each measure, with an entry for each operating point."""

    name: str
    results: dict[str, list[float]]
    published: bool = False
    model_bytes: int | None = None

    @property
    def label(self) -> str:
        return f"{self.name} (published)" if self.published else self.name

    def heights(self, key: str) -> np.ndarray:
        """A measure along its axis, which for MS-SSIM is in decibels."""
        values = np.array(self.results[key], np.float64)
        return -10 * np.log10(np.maximum(1 - values, 1e-7)) if key == MS_SSIM else values

    def at_rate(self, key: str, bpp: float) -> float | None:
        """A measure at a rate, or at the nearest end of the curve."""
        if key not in self.results:
            return None
        rates, values = zip(*sorted(zip(self.results[BPP], self.results[key])))
        return float(np.interp(math.log(bpp), np.log(rates), values))

    def to_json(self, description: str, made_by: dict[str, Any] | None = None) -> bytes:
        about = {"name": self.name, "description": description, "results": self.results}
        return json.dumps(about | ({"made_by": made_by} if made_by else {}), indent=2).encode()


def read_curve(path: Path, name: str | None = None) -> Curve:
    try:
        about = json.loads(read_file(path))
        given = about["results"]
        results = {BPP: given[BPP], PSNR: given[PSNR if PSNR in given else "psnr"]}
        results |= {MS_SSIM: given[MS_SSIM]} if MS_SSIM in given else {}
        positive = len(results)
        others = (key for key in given if key in AXES or names_a_function(key))
        results |= {key: given[key] for key in others}
        values = np.array(list(results.values()), float)
        if values.ndim != 2 or not (values.size and np.isfinite(values).all()):
            raise ValueError
        if values[:positive].min() <= 0:
            raise ValueError
    except (ValueError, KeyError, TypeError):
        raise GicError(
            f"{path}: not in CompressAI's results format, with lists of {BPP} and {PSNR}"
        ) from None
    name = name or str(about.get("name", path.stem))
    return Curve(name, dict(zip(results, values.tolist())), published=True)


class BdRate(NamedTuple):
    percent: float
    low: float  # the range of the measure that it covers
    high: float
    axis: Axis

    def __str__(self) -> str:
        form = ".1f" if self.axis.least_overlap else ".3g"
        return f"{self.percent:+.1f}% ({self.low:{form}} to {self.high:{form}}{self.axis.unit})"


def _rising(curve: Curve, key: str) -> tuple[np.ndarray, np.ndarray]:
    values, first = np.unique(curve.heights(key), return_index=True)
    return np.array(curve.results[BPP], np.float64)[first], values


def bd_rate(test: Curve, anchor: Curve, key: str = PSNR) -> BdRate | None:
    """The mean change in rate at an equal measure; None where the curves share too little of it."""
    if key not in test.results or key not in anchor.results:
        return None
    ours, theirs, axis = _rising(test, key), _rising(anchor, key), axis_of(key)
    low = float(max(ours[1][0], theirs[1][0], axis.span[0]))
    high = float(min(ours[1][-1], theirs[1][-1], axis.span[1]))
    least = axis.least_overlap or _LEAST_SHARED * min(np.ptp(ours[1]), np.ptp(theirs[1]))
    if high <= low or high - low < least:
        return None
    log_rates = (PchipInterpolator(heights, np.log10(rates)) for rates, heights in (theirs, ours))
    before, after = (float(each.integrate(low, high)) / (high - low) for each in log_rates)
    return BdRate(100 * (10 ** (after - before) - 1), low, high, axis)
