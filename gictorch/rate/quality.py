"""The quality scale from 0 to 10, and the quantiser step that a codec maps it to."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from gictorch.errors import FormatError, OptionError
from gictorch.io.container import NEWER_FILE
from gictorch.native import core

MIN_QUALITY, MAX_QUALITY = float(core.MIN_QUALITY), float(core.MAX_QUALITY)
DEFAULT_QUALITY = float(core.DEFAULT_QUALITY)
STEP_UNIT = 64  # a file stores its step in 1/64ths of a grey level
STEP_BYTES = 2
MIN_STEP, MAX_STEP = 1, 1023


def check_number(name: str, value: Any, low: float, high: float = math.inf) -> float:
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= high and math.isfinite(value)):
        span = f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"
        raise OptionError(f"{name} must be a number {span}, not {value!r}")
    return float(value)


def check_quality(quality: Any) -> float:
    return check_number("quality", quality, MIN_QUALITY, MAX_QUALITY)


def check_steps(steps: Sequence[float]) -> None:
    if len(steps) < 2 or any(later >= earlier for earlier, later in zip(steps, steps[1:])):
        raise OptionError("recipe key 'model.quality_steps' needs two or more falling numbers")


def step_code(steps: Sequence[float], quality: float) -> int:
    """The step at a quality, in STEP_UNITs, from steps listed evenly from quality 0 to 10."""
    knots = np.linspace(MIN_QUALITY, MAX_QUALITY, len(steps))
    return round(STEP_UNIT * math.exp(np.interp(quality, knots, np.log(steps))))


def nominal_bpp(quality: Any) -> Any:
    """The rate that a quality stands for on photographs: 0.05 bpp at 1, 1.5 bpp at 8."""
    return 1 / core.PIXELS_A_BIT_AT_ONE * core.GROWTH_TO_EIGHT ** ((quality - 1) / 7)


def nominal_quality(bpp: float) -> float:
    return core.nominal_quality(bpp)


def write_step(code: int) -> bytes:
    return code.to_bytes(STEP_BYTES, "little")


def read_step(stream: bytes) -> int:
    code = int.from_bytes(stream[:STEP_BYTES], "little")
    if len(stream) < STEP_BYTES or not code:
        raise FormatError("the file is corrupt: its quantiser step is not valid")
    if code < MIN_STEP * STEP_UNIT:  # these mark other kinds of tile
        raise FormatError(f"{NEWER_FILE} (kind of tile: {code})")
    return code
