"""What a file is asked to meet, and the search over quality that meets it with real files."""

import dataclasses
import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from gictorch.errors import OptionError, TargetError
from gictorch.metrics.definition import MAX_SCORE
from gictorch.rate.quality import (
    DEFAULT_QUALITY,
    MAX_QUALITY,
    MIN_QUALITY,
    check_number,
)

Encoder = Callable[[float], bytes]
_HIGHEST = {"quality": MAX_QUALITY, "ssimulacra2": MAX_SCORE}
_MAX_TRIES = 24
_SIZE_TOLERANCE = 0.005
_PSNR_TOLERANCE = 0.02
_SCORE_TOLERANCE = 0.1
_SCORE_ROUNDING = 0.002  # by which other implementations of the metric may differ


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


def _search(
    margin: Callable[[float], float],
    start: float,
    safe: float,
    bold: float,
    slope: float,
    tolerance: float,
) -> float | None:
    """The quality with the least non-negative margin; None if even `safe` has a negative one.

    The margin falls from the `safe` end of the scale to the `bold` end, by about `slope` for each
    unit of quality. It need not fall smoothly: only a quality that was tried is returned.
    """
    tried: dict[float, float] = {}
    toward_bold = math.copysign(1, bold - safe)
    quality, met, missed = start, None, None
    for attempt in range(_MAX_TRIES):
        tried[quality] = value = margin(quality)
        if value >= 0:
            met = quality
        else:
            missed = quality
        if 0 <= value <= tolerance or met == bold or missed == safe:
            break
        if met is None or missed is None:
            stride = min(10.0, max(-10.0, (value - tolerance / 2) / slope)) * 1.5**attempt
            quality = min(MAX_QUALITY, max(MIN_QUALITY, quality + toward_bold * stride))
        elif abs(met - missed) < 1e-4:
            break
        else:
            share = 1 - (tolerance / 2 - tried[missed]) / (tried[met] - tried[missed])
            quality = met + min(0.85, max(0.15, share)) * (missed - met)
    passed = [quality for quality, value in tried.items() if value >= 0]
    if passed:
        return bold if bold in passed else min(passed, key=tried.__getitem__)
    return safe if margin(safe) >= 0 else None


def _largest_within(encode: Encoder, limit: float, start: float) -> float | None:
    def margin(quality: float) -> float:
        return math.log(max(limit, 1e-9) / len(encode(quality)))

    return _search(margin, start, MIN_QUALITY, MAX_QUALITY, 0.48, _SIZE_TOLERANCE)


def meet_max_bytes(encode: Encoder, limit: float, start: float) -> bytes:
    """The best file of at most `limit` bytes. A generous limit gives the top quality."""
    encode = cache(encode)
    if (quality := _largest_within(encode, limit, start)) is None:
        low, high = len(encode(MIN_QUALITY)), len(encode(MAX_QUALITY))
        raise TargetError(
            f"{limit:g} bytes is out of reach: this picture's range is {low} to {high} bytes"
        )
    return encode(quality)


def meet_bpp(encode: Encoder, bpp: float, area: int, start: float) -> bytes:
    """The file closest to `bpp` from below."""
    encode = cache(encode)
    limit = bpp * area / 8
    quality = _largest_within(encode, limit, start)
    if quality is None or (quality == MAX_QUALITY and len(encode(quality)) < 0.98 * limit):
        low, high = (8 * len(encode(end)) / area for end in (MIN_QUALITY, MAX_QUALITY))
        raise TargetError(
            f"{bpp:g} bpp is out of reach: this picture's range is {low:.4f} to {high:.4f} bpp"
        )
    return encode(quality)


class _Scale(NamedTuple):
    """A measure of a decoded file that rises with the quality."""

    unit: str
    slope: float  # for each unit of quality, roughly
    tolerance: float


def _smallest_reaching(
    encode: Encoder, least: float, measure: Callable[[bytes], float], scale: _Scale
) -> bytes:
    encode = cache(encode)
    reached = cache(lambda quality: measure(encode(quality)))
    quality = _search(
        lambda q: min(reached(q) - least, 100),
        DEFAULT_QUALITY,
        MAX_QUALITY,
        MIN_QUALITY,
        scale.slope,
        scale.tolerance,
    )
    if quality is None:
        raise TargetError(
            f"{least:g} {scale.unit} is out of reach: this picture's range is "
            f"{reached(MIN_QUALITY):.2f} to {reached(MAX_QUALITY):.2f} {scale.unit}"
        )
    return encode(quality)


def meet_psnr(encode: Encoder, psnr: float, measure: Callable[[bytes], float]) -> bytes:
    """The smallest file whose decoded PSNR, by `measure`, is at least `psnr`."""
    return _smallest_reaching(encode, psnr, measure, _Scale("dB", 2.0, _PSNR_TOLERANCE))


def meet_ssimulacra2(encode: Encoder, score: float, measure: Callable[[bytes], float]) -> bytes:
    """The smallest file whose SSIMULACRA2, by `measure`, is at least `score`."""

    def surely(data: bytes) -> float:
        found = measure(data)
        return found - _SCORE_ROUNDING * (found < MAX_SCORE)

    return _smallest_reaching(
        encode, score, surely, _Scale("SSIMULACRA2 points", 8.0, _SCORE_TOLERANCE)
    )
