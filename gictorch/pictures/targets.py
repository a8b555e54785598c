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
Margin = Callable[[float], float]
_HIGHEST = {"quality": MAX_QUALITY, "ssimulacra2": MAX_SCORE}
_MAX_TRIES, _MOST_OVERDUE = 24, 2
_SIZE_TOLERANCE = 0.005
_OVERSHOOT = 1.15  # so that the target is soon between two tries
_EXACT_PSNR = 140  # more than any picture with an error has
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


class _Scale(NamedTuple):
    """How a margin falls, from the `safe` end of the qualities to the `bold` end."""

    safe: float
    bold: float
    slope: float  # for each unit of quality, roughly
    tolerance: float
    usual_tries: int


def _search(encode: Encoder, margin: Margin, start: float, scale: _Scale) -> list[float]:
    """The qualities that were tried and have no negative margin. None do if even `safe` fails.

    A screenshot's margin jumps about, and may have no value within the tolerance. So the search
    also ends near the target if the files on its two sides are about as large, and after its
    usual tries it soon settles for what it has.
    """
    safe, bold, slope, tolerance, usual_tries = scale
    tried: dict[float, float] = {}
    quality, met, missed = start, None, None
    for attempt in range(_MAX_TRIES):
        previous, tried[quality] = list(tried)[-1:], (value := margin(quality))
        if value >= 0:
            met = quality
        else:
            missed = quality
        if 0 <= value <= tolerance or met == bold or missed == safe:
            break
        if met is None or missed is None:
            seen = [(tried[other] - value) / abs(quality - other) for other in previous]
            seen_slope = min(2 * slope, max(slope / 2**attempt, *seen)) if seen else slope
            stride = (value - tolerance / 2) / seen_slope * _OVERSHOOT**attempt
            quality += math.copysign(1, bold - safe) * stride
            quality = min(MAX_QUALITY, max(MIN_QUALITY, quality))
            continue
        gap = abs(math.log(len(encode(met)) / len(encode(missed))))
        overdue = attempt + 1 - usual_tries
        is_close = tried[met] <= 5 * tolerance and gap <= _SIZE_TOLERANCE * 3 ** max(0, overdue + 1)
        if is_close or overdue >= _MOST_OVERDUE:
            break
        share = 1 - (tolerance / 2 - tried[missed]) / (tried[met] - tried[missed])
        least = 0.12 if attempt < 3 else 0.2  # or a jump would be approached from one side alone
        quality = met + min(1 - least, max(least, share)) * (missed - met)
    return [q for q, value in tried.items() if value >= 0] or [safe] * (margin(safe) >= 0)


def _largest_within(encode: Encoder, limit: float, start: float) -> float | None:
    def margin(quality: float) -> float:
        return math.log(max(limit, 1e-9) / len(encode(quality)))

    scale = _Scale(MIN_QUALITY, MAX_QUALITY, 0.48, _SIZE_TOLERANCE, usual_tries=10)
    passed = _search(encode, margin, start, scale)
    return MAX_QUALITY if MAX_QUALITY in passed else min(passed, key=margin, default=None)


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


class _Measure(NamedTuple):
    """Of a decoded file. It rises with the quality, and once `straightened` about evenly."""

    unit: str
    slope: float
    tolerance: float
    straightened: Callable[[float], float]


_PSNR = _Measure("dB", 2.0, 0.02, lambda decibels: min(decibels, _EXACT_PSNR))
_SCORE = _Measure("SSIMULACRA2 points", 0.33, 0.1, lambda score: -math.log(MAX_SCORE + 1 - score))


def _smallest_reaching(
    encode: Encoder, least: float, measure: Callable[[bytes], float], kind: _Measure, start: float
) -> bytes:
    encode = cache(encode)
    reached = cache(lambda quality: measure(encode(quality)))
    goal = kind.straightened(least)

    def margin(quality: float) -> float:
        return kind.straightened(reached(quality)) - goal

    tolerance = kind.straightened(least + kind.tolerance) - goal
    scale = _Scale(MAX_QUALITY, MIN_QUALITY, kind.slope, tolerance, usual_tries=5)
    if not (passed := _search(encode, margin, start, scale)):
        raise TargetError(
            f"{least:g} {kind.unit} is out of reach: this picture's range is "
            f"{reached(MIN_QUALITY):.2f} to {reached(MAX_QUALITY):.2f} {kind.unit}"
        )
    return min(map(encode, passed), key=len)


def meet_psnr(
    encode: Encoder, psnr: float, measure: Callable[[bytes], float], start: float = DEFAULT_QUALITY
) -> bytes:
    """The smallest file whose decoded PSNR, by `measure`, is at least `psnr`."""
    return _smallest_reaching(encode, psnr, measure, _PSNR, start)


def meet_ssimulacra2(
    encode: Encoder, score: float, measure: Callable[[bytes], float], start: float = DEFAULT_QUALITY
) -> bytes:
    """The smallest file whose SSIMULACRA2, by `measure`, is at least `score`."""

    def surely(data: bytes) -> float:
        found = measure(data)
        return found - _SCORE_ROUNDING * (found < MAX_SCORE)

    return _smallest_reaching(encode, score, surely, _SCORE, start)
