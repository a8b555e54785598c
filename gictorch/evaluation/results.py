"""What a sweep has measured, and the curves that the means make."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean

from gictorch.evaluation.contenders import Contender
from gictorch.evaluation.curves import BPP, DECODING, ENCODING, PSNR, Curve
from gictorch.evaluation.measure import Measurement
from gictorch.evaluation.scorers import ROUNDING_ERROR, Scorer
from gictorch.io.picture import Picture, psnr

SETTING, POOLED, MACS = "quality", "pooled-psnr-rgb", "decoder-macs-per-pixel"
Point = tuple[str, float]  # a contender's name and a setting
_TINY = 0.1  # of the mean area
_SWAMPED_RATE, _SWAMPED_DECIBELS = 1.2, 1


def _mean_of_known(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def mean_point(measurements: Sequence[Measurement]) -> dict[str, float]:
    """A lossless image has no PSNR and a small one no MS-SSIM, so each is left out of that mean."""
    lossy = [m.psnr for m in measurements if m.mse]
    rounding = psnr(ROUNDING_ERROR)  # should every image be lossless
    keys = measurements[0].scores
    means = {
        BPP: fmean(m.bpp for m in measurements),
        PSNR: fmean(lossy) if lossy else rounding,
        POOLED: psnr(fmean(m.mse for m in measurements)) if lossy else rounding,
        **{key: _mean_of_known([m.scores[key] for m in measurements]) for key in keys},
        ENCODING: fmean(m.encoding_time for m in measurements),
        DECODING: fmean(m.decoding_time for m in measurements),
        MACS: _mean_of_known([m.macs_per_pixel for m in measurements]),
    }
    return {key: mean for key, mean in means.items() if mean is not None}


def mean_curve(contender: Contender, points: Sequence[Sequence[Measurement]]) -> Curve:
    """`points` has the pictures' measurements for each setting."""
    rows = [mean_point(own) | {SETTING: s} for own, s in zip(points, contender.settings)]
    keys = [key for key in rows[0] if all(key in row for row in rows)]
    columns = {key: [row[key] for row in rows] for key in keys}
    return Curve(contender.name, columns, model_bytes=contender.model_bytes)


@dataclass
class Results:
    """`files`, `names`, `areas` and each list in `points` have an entry for each picture."""

    contenders: Sequence[Contender]
    scorers: Mapping[str, Scorer]
    read: Callable[[Path], Picture]  # as the sweep did, but without notices
    files: list[Path] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    areas: list[int] = field(default_factory=list)
    skipped: list[Path] = field(default_factory=list)
    points: dict[Point, list[Measurement]] = field(default_factory=dict)

    def of(self, name: str) -> list[list[Measurement]]:
        """A contender's measurements, by setting and then by picture."""
        return [own for (whose, _), own in self.points.items() if whose == name]

    def curves(self) -> list[Curve]:
        return [mean_curve(contender, self.of(contender.name)) for contender in self.contenders]

    def swamping(self) -> str:
        """A notice, if tiny pictures move a mean far. A header alone costs them many bpp."""
        least = _TINY * fmean(self.areas)
        tiny = [name for name, area in zip(self.names, self.areas) if area < least]
        for (codec, setting), own in self.points.items() if tiny else ():
            whole = mean_point(own)
            rest = mean_point([m for m, area in zip(own, self.areas) if area >= least])
            if (
                whole[BPP] > _SWAMPED_RATE * rest[BPP]
                or abs(whole[PSNR] - rest[PSNR]) > _SWAMPED_DECIBELS
            ):
                which = tiny[0] + f" and {len(tiny) - 1} more" * (len(tiny) > 1)
                return (
                    f"a tiny picture swamps the means: with {which}, {codec} at {setting:g} has "
                    f"{whole[BPP]:.3f} bpp and {whole[PSNR]:.2f} dB, and without, "
                    f"{rest[BPP]:.3f} bpp and {rest[PSNR]:.2f} dB"
                )
        return ""
