"""What a file is asked to meet. The search that meets it is the core's, for every codec."""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

from gictorch.errors import OptionError, TargetError
from gictorch.metrics.definition import MAX_SCORE
from gictorch.native import core
from gictorch.rate.quality import DEFAULT_QUALITY, MAX_QUALITY, check_number

Encoder = Callable[[float], bytes]
Measure = Callable[[bytes], float]
_HIGHEST = {"quality": MAX_QUALITY, "ssimulacra2": MAX_SCORE}
_SCORE_ROUNDING = 0.002  # by which other implementations of the metric may differ


class _Kind(NamedTuple):
    number: int
    unit: str
    decimals: int


_KINDS = {
    "bpp": _Kind(core.GIC_TARGET_BPP, "bpp", 4),
    "psnr": _Kind(core.GIC_TARGET_PSNR, "dB", 2),
    "max_bytes": _Kind(core.GIC_TARGET_BYTES, "bytes", 0),
    "ssimulacra2": _Kind(core.GIC_TARGET_SCORE, "SSIMULACRA2 points", 2),
}


class Met(NamedTuple):
    data: bytes
    quality: float


def assured_score(score: float) -> float:
    return score - _SCORE_ROUNDING * (score < MAX_SCORE)


@dataclasses.dataclass(frozen=True)
class Target:
    """At most one of these; with none, the default quality."""

    quality: float | None = None
    bpp: float | None = None
    psnr: float | None = None
    max_bytes: int | None = None
    ssimulacra2: float | None = None

    def __post_init__(self) -> None:
        given = {name: value for name, value in vars(self).items() if value is not None}
        if len(given) > 1:
            raise OptionError(f"give only one of {' and '.join(given)}")
        for name, value in given.items():
            check_number(name, value, 0, _HIGHEST.get(name, math.inf))

    @property
    def needs_search(self) -> bool:
        return self != Target(self.quality)

    @property
    def plain_quality(self) -> float:
        """Where it needs no search."""
        return DEFAULT_QUALITY if self.quality is None else float(self.quality)

    def _sought(self) -> tuple[_Kind, float]:
        (name,) = (name for name in _KINDS if getattr(self, name) is not None)
        return _KINDS[name], float(getattr(self, name))

    def for_core(self) -> tuple[int, float]:
        """Its `core.GIC_TARGET_…`, and its value."""
        if not self.needs_search:
            return core.GIC_NO_TARGET, 0.0
        kind, value = self._sought()
        return kind.number, value

    def require_met(self, data: bytes, quality: float, lowest: float, highest: float) -> Met:
        """From what the core gives back."""
        if data:
            return Met(data, quality)
        (_, unit, decimals), value = self._sought()
        raise TargetError(
            f"{value:g} {unit} is out of reach: this picture's range is "
            f"{lowest:.{decimals}f} to {highest:.{decimals}f} {unit}"
        )

    def meet(
        self,
        encode: Encoder,
        start: float,
        area: int,
        psnr: Measure,
        score: Measure,
        ladder: int = core.NO_LADDER,
    ) -> Met:
        """With any encoder's files, of a picture of that area. `start` is the first quality."""

        def measure(data: bytes, kind: int) -> float:
            return psnr(data) if kind == core.GIC_TARGET_PSNR else assured_score(score(data))

        outcome = core.meet_aim(encode, measure, *self.for_core(), start, area, ladder)
        return self.require_met(*outcome)
