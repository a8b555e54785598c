"""Bringing 16-bit, 32-bit and float samples to 8 bits, and saying what that lost."""

import math
from typing import NamedTuple

import numpy as np

from gictorch.errors import ImageError, Notify

_COLLAPSED_SHARE = 1 / 4  # of the levels between black and white
_LEAST_WHOLE_FLOAT_PEAK = 32  # below it, whole numbers are more likely labels than grey levels


class Scale(NamedTuple):
    """The sample values that stand for black and for white."""

    black: float
    white: float

    def fractions(self, samples: np.ndarray) -> np.ndarray:
        shares = np.subtract(samples, self.black, dtype=np.result_type(samples, np.float32))
        shares /= self.white - self.black
        return shares.clip(0, 1, out=shares)

    def levels(self, samples: np.ndarray) -> np.ndarray:
        return np.rint(self.fractions(samples) * 255).astype(np.uint8)


UNIT, EIGHT_BITS, SIXTEEN_BITS = Scale(0, 1), Scale(0, 255), Scale(0, 65535)


def check_range(low: float, high: float, overshoot: float = 0.0) -> None:
    """Of the least and the greatest float sample, which are NaN if any is."""
    _check_finite(low, high)
    if low < -overshoot or high > 1 + overshoot:
        raise ImageError(
            f"float samples must be in the range [0, 1], but these run from "
            f"{low:g} to {high:g}; divide by 255, or clamp"
        )


def _check_finite(low: float, high: float) -> None:
    if not (math.isfinite(low) and math.isfinite(high)):
        raise ImageError("the picture holds NaN or infinite values")


def extremes(samples: np.ndarray) -> tuple[float, float]:
    low, high = float(samples.min()), float(samples.max())
    _check_finite(low, high)
    return low, high


def nominal_scale(samples: np.ndarray, bits: int | None = None) -> Scale:
    """The scale of a file's samples, by their type or their declared `bits`. Nothing clips."""
    low, high = extremes(samples)
    if samples.dtype.kind == "f":
        may_be_levels = low >= 0 and _LEAST_WHOLE_FLOAT_PEAK <= high <= 255
        if may_be_levels and np.array_equal(samples, np.rint(samples)):
            return EIGHT_BITS
        return Scale(min(0, low), max(1, high))
    if bits and low >= 0 and high < 1 << bits:
        return Scale(0, (1 << bits) - 1)
    limits = np.iinfo(samples.dtype)
    if samples.itemsize <= 2 or max(-low, high) > limits.max * _COLLAPSED_SHARE:
        return Scale(limits.min if low < 0 else 0, limits.max)
    # A wide integer is seldom filled: it mostly holds the numbers of a narrower one.
    return EIGHT_BITS if low >= 0 and high <= 255 else Scale(min(0, low), max(65535, high))


def scales_with_alpha(
    colour: np.ndarray, alpha: np.ndarray, bits: int | None = None
) -> tuple[Scale, Scale]:
    """Those of colour and of alpha. Colour may be brighter than white; nothing is over opaque."""
    if colour.dtype.kind == "f":
        scale = nominal_scale(colour)
        return scale, EIGHT_BITS if extremes(alpha)[1] > 1 and scale == EIGHT_BITS else UNIT
    if colour.dtype.kind == "u" and colour.itemsize <= 2:
        return nominal_scale(colour, bits), nominal_scale(alpha, bits)
    ends = np.array([colour.min(), colour.max(), alpha.min(), alpha.max()], colour.dtype)
    shared = nominal_scale(ends, bits)
    return shared, shared


def _kind(samples: np.ndarray) -> str:
    return "float" if samples.dtype.kind == "f" else f"{8 * samples.itemsize}-bit"


def _text(value: float) -> str:
    return f"{value:.10g}" if value == round(value) else f"{value:.6g}"


def to_eight_bits(
    colour: np.ndarray,
    scale: Scale,
    alpha: np.ndarray | None,
    stretch: bool,
    notify: Notify,
    routine_notice: bool = True,
) -> np.ndarray:
    """H×W×C uint8 levels. With `stretch`, the darkest visible sample is 0 and the brightest 255."""
    if colour.dtype == np.uint8:
        return colour if scale == EIGHT_BITS else scale.levels(colour)
    is_partly_hidden = alpha is not None and alpha.any() and not alpha.all()
    low, high = extremes(colour[np.asarray(alpha) > 0] if is_partly_hidden else colour)
    if stretch and high > low:
        scale = Scale(low, high)
    levels = scale.levels(colour)
    is_narrow = 0 < high - low <= (scale.white - scale.black) * _COLLAPSED_SHARE
    if is_narrow and (routine_notice or not _is_exact(colour, scale, levels)):
        darkest, brightest = scale.levels(np.array([low, high], float))
        notify(
            f"{_kind(colour)} samples run only from {_text(low)} to {_text(high)}, where white is "
            f"{_text(scale.white)}, so scaled to 8 bits they are {darkest} to {brightest}; "
            "--stretch (stretch=True) spreads them over 0 to 255"
        )
    elif routine_notice and scale != EIGHT_BITS:
        ends = f", with {_text(scale.black)} as black and {_text(scale.white)} as white"
        is_usual = scale in (UNIT, SIXTEEN_BITS)
        notify(f"{_kind(colour)} samples were scaled to 8 bits{'' if is_usual else ends}")
    return levels


def _is_exact(colour: np.ndarray, scale: Scale, levels: np.ndarray) -> bool:
    return bool(np.abs(scale.fractions(colour) * 255 - levels).max() < 0.01)


def deep_to_eight_bits(
    samples: np.ndarray, bits: int | None, stretch: bool, notify: Notify
) -> np.ndarray:
    """From H×W×C samples on their nominal scale, where C of 2 or 4 means that alpha is last."""
    if samples.shape[2] % 2:
        return to_eight_bits(samples, nominal_scale(samples, bits), None, stretch, notify)
    colour, alpha = samples[..., :-1], samples[..., -1]
    scale, alpha_scale = scales_with_alpha(colour, alpha, bits)
    alpha = alpha_scale.levels(alpha)
    return np.dstack([to_eight_bits(colour, scale, alpha, stretch, notify), alpha])
