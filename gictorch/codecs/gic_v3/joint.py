"""Joint rate control (thesis §6.3): a table of λ vectors, and the two-pass model D = αR^β."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from torch import Tensor

from gictorch.codecs.base_model import Codes
from gictorch.rate.quality import (
    MAX_QUALITY,
    MAX_STEP,
    MIN_QUALITY,
    STEP_UNIT,
    nominal_quality,
    step_code,
)

_LEAST_PRECISION = 0.2


class Layer(NamedTuple):
    """One run of a cascade, on what the layers before it left."""

    grid: int  # how many halvings below the picture's size
    step_code: int


def coarser_step(code: int, factor: float) -> int:
    return min(max(round(code * factor), STEP_UNIT), MAX_STEP * STEP_UNIT)


def coarser_steps(codes: Codes, factor: float) -> Codes:
    if isinstance(codes, Tensor):
        return (codes.double() * factor).round().clamp(STEP_UNIT, MAX_STEP * STEP_UNIT).long()
    return [coarser_step(code, factor) for code in codes]


def joint_layers(table: Sequence[Sequence[float]], quality: float, code: int) -> list[Layer]:
    """The table's rows are evenly spaced from quality 0 to 10, and run from the finest grid.

    An entry is a precision: that grid's λ is the quality's over its square, and 0 spends no bits.
    """
    knots = np.linspace(MIN_QUALITY, MAX_QUALITY, len(table))
    precisions = [float(np.interp(quality, knots, column)) for column in zip(*table)]
    least, grids = min(_LEAST_PRECISION, max(precisions)), reversed(list(enumerate(precisions)))
    return [Layer(grid, coarser_step(code, 1 / each)) for grid, each in grids if each >= least]


def two_pass_quality(
    steps: Sequence[float], probe: Callable[[float], tuple[float, float]], bpp: float
) -> float:
    """The quality expected to give `bpp`, from two trial encodes that each give (bpp, MSE).

    λ is the slope αβR^(β - 1), and goes as the square of the step.
    """

    def moved(quality: float, rate: float, beta: float) -> float:
        log_step = math.log(step_code(steps, quality) / STEP_UNIT) + (beta - 1) / 2 * math.log(
            bpp / rate
        )
        knots = np.linspace(MIN_QUALITY, MAX_QUALITY, len(steps))
        return float(np.interp(-log_step, -np.log(steps), knots))

    first = nominal_quality(bpp)
    first_rate, first_error = probe(first)
    second = moved(first, first_rate, beta := -0.6)
    rate, error = probe(second)
    if error and first_error and abs(math.log(rate / first_rate)) > 0.01:
        beta = min(0.0, math.log(error / first_error) / math.log(rate / first_rate))
    return moved(second, rate, beta)
