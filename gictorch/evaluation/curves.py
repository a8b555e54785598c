"""Rate-distortion curves, in CompressAI's results format, and the BD-rate between two."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gictorch.errors import GicError
from gictorch.io.files import read_file

BPP, PSNR, MS_SSIM = "bpp", "psnr-rgb", "ms-ssim-rgb"
ENCODING, DECODING = "encoding_time", "decoding_time"
_LEAST_OVERLAP_DB = 2.0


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

    def at_rate(self, key: str, bpp: float) -> float | None:
        """A measure at a rate, or at the nearest end of the curve."""
        if key not in self.results:
            return None
        rates, values = zip(*sorted(zip(self.results[BPP], self.results[key])))
        return float(np.interp(math.log(bpp), np.log(rates), values))

    def to_json(self, description: str) -> bytes:
        about = {"name": self.name, "description": description, "results": self.results}
        return json.dumps(about, indent=2).encode()


def read_curve(path: Path, name: str | None = None) -> Curve:
    try:
        about = json.loads(read_file(path))
        given = about["results"]
        results = {BPP: given[BPP], PSNR: given[PSNR if PSNR in given else "psnr"]}
        results |= {MS_SSIM: given[MS_SSIM]} if MS_SSIM in given else {}
        values = np.array(list(results.values()), float)
        if values.ndim != 2 or not (values.size and np.isfinite(values).all() and values.min() > 0):
            raise ValueError
    except (ValueError, KeyError, TypeError):
        raise GicError(
            f"{path}: not in CompressAI's results format, with lists of {BPP} and {PSNR}"
        ) from None
    name = name or str(about.get("name", path.stem))
    return Curve(name, dict(zip(results, values.tolist())), published=True)


class BdRate(NamedTuple):
    percent: float
    low: float  # the PSNR range that it covers
    high: float

    def __str__(self) -> str:
        return f"{self.percent:+.1f}% ({self.low:.1f} to {self.high:.1f} dB)"


def _rising(curve: Curve) -> tuple[np.ndarray, np.ndarray]:
    psnr, first = np.unique(curve.results[PSNR], return_index=True)
    return np.array(curve.results[BPP], np.float64)[first], psnr


def bd_rate(test: Curve, anchor: Curve) -> BdRate | None:
    """The mean change in rate at equal PSNR; None where the curves share under 2 dB."""
    import bjontegaard

    ours, theirs = _rising(test), _rising(anchor)
    low, high = max(ours[1][0], theirs[1][0]), min(ours[1][-1], theirs[1][-1])
    if high - low < _LEAST_OVERLAP_DB:
        return None
    percent = bjontegaard.bd_rate(
        *theirs, *ours, method="pchip", require_matching_points=False, min_overlap=0
    )
    return BdRate(float(percent), float(low), float(high))
