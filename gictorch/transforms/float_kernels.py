"""Fused float32 kernels for decoding on a CPU. Each has a torch form, for training and GPUs."""

import numpy as np
import torch
from torch import Tensor

from gictorch.kernels.jit import inline_kernel, kernel
from gictorch.kernels.lanes import (
    LANE_NUMBERS,
    LANES,
    Lanes,
    load,
    maximum,
    minimum,
    splat,
    store,
    where_less,
)

_Four = tuple[Lanes, Lanes, Lanes, Lanes]
_ROUNDER = 1.5 * 2**23  # adding this leaves a float32 no bits for a fraction


def can_fuse(values: Tensor) -> bool:
    """Only a codec's own coding, never training or fitting, runs in inference mode."""
    return torch.is_inference_mode_enabled() and values.device.type == "cpu"


@inline_kernel
def _store_some(out: np.ndarray, at: int, values: Lanes, count: int) -> None:
    if count < LANES:
        values = where_less(load(LANE_NUMBERS, 0), count, values, load(out, at))
    store(out, at, values)


@inline_kernel
def _add_scaled(sums: _Four, values: Lanes, weights: np.ndarray) -> _Four:
    first, second, third, fourth = sums
    first, second = first + values * weights[0], second + values * weights[1]
    return first, second, third + values * weights[2], fourth + values * weights[3]


@inline_kernel
def _four_filters(window: np.ndarray, weights: np.ndarray) -> _Four:
    """`weights` is (taps + 1)×4, with the biases last."""
    bias = weights[len(window)]
    sums = splat(bias[0]), splat(bias[1]), splat(bias[2]), splat(bias[3])
    for tap in range(len(window)):
        sums = _add_scaled(sums, load(window, tap * LANES), weights[tap])
    return sums


@kernel
def predict_plane(
    padded: np.ndarray,
    support: int,
    filters: np.ndarray,
    mix: np.ndarray,
    window: np.ndarray,
    out: np.ndarray,
) -> None:
    """`LevelPredictor`, into 4×h×w `out` with LANES to spare after it.

    Filters come in fours: the linear ones, then the hidden units, which the rows of `mix` weigh.
    """
    height, stride = padded.shape[0] - support + 1, padded.shape[1]
    width = stride - support + 1 - LANES
    area = (len(out) - LANES) // 4
    for y in range(height):
        for x in range(0, width, LANES):
            for down in range(support):
                for across in range(support):
                    at = (y + down) * stride + x + across
                    store(window, (down * support + across) * LANES, load(padded, at))
            sums = _four_filters(window, filters[0])
            for group in range(1, len(filters)):
                units = _four_filters(window, filters[group])
                for unit in range(4):
                    sums = _add_scaled(sums, maximum(units[unit], 0.0), mix[4 * (group - 1) + unit])
            for channel in range(4):
                _store_some(out, channel * area + y * width + x, sums[channel], width - x)


@kernel
def filter_plane(
    padded: np.ndarray,
    offsets: np.ndarray,
    limits: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
) -> None:
    """`PostFilter`, into flat `out` with LANES to spare. `padded` has margins of 2, and LANES."""
    height, stride = padded.shape[0] - 4, padded.shape[1]
    width = stride - 4 - LANES
    for y in range(height):
        for x in range(0, width, LANES):
            at = (y + 2) * stride + x + 2
            centre = result = load(padded, at)
            for tap, offset in enumerate(offsets):
                ahead = minimum(
                    maximum(load(padded, at + offset) - centre, -limits[tap]), limits[tap]
                )
                behind = minimum(
                    maximum(load(padded, at - offset) - centre, -limits[tap]), limits[tap]
                )
                result += (ahead + behind) * weights[tap]
            store(out, y * width + x, result)


@inline_kernel
def _colour(weights: tuple, p: float, q: float, r: float) -> np.int32:
    level = weights[0] * p + weights[1] * q + weights[2] * r + weights[3]
    level = level if level > np.float32(0) else np.float32(0)
    return np.int32(level if level < np.float32(255) else np.float32(255))


@kernel
def mix_colours(
    planes: tuple[np.ndarray, np.ndarray, np.ndarray], matrix: tuple, out: np.ndarray
) -> None:
    """Three H×W planes to H×W×3 pixels. Each row of the 3×4 matrix ends with its offset."""
    for y in range(len(out)):
        row, first, second, third = out[y].reshape(-1), planes[0][y], planes[1][y], planes[2][y]
        for x in range(len(first)):
            p, q, r = first[x], second[x], third[x]
            row[3 * x] = _colour(matrix[0], p, q, r)
            row[3 * x + 1] = _colour(matrix[1], p, q, r)
            row[3 * x + 2] = _colour(matrix[2], p, q, r)


@inline_kernel
def _interpolate(values: np.ndarray, centre: int, stride: int, taps: tuple, whole: bool) -> Lanes:
    sums = splat(0.0)
    for tap in range(len(taps)):
        sums += load(values, centre + (tap - 2) * stride) * taps[tap]
    return (sums + _ROUNDER) - _ROUNDER if whole else sums


@kernel
def double_plane(
    padded: np.ndarray,
    taps: tuple,
    whole: bool,
    phases: np.ndarray,
    wide: np.ndarray,
    out: np.ndarray,
    size: tuple[int, int],
) -> None:
    """`lanczos.double`, into flat `out` with LANES to spare. `padded` has margins too."""
    (height, width), stride = size, wide.shape[1]
    for y in range(len(padded)):
        line, columns = wide[y], (width + 1) // 2
        for x in range(0, columns, LANES):
            centre = y * padded.shape[1] + x + 3
            store(phases[0], x, _interpolate(padded, centre, -1, taps, whole))
            store(phases[1], x, _interpolate(padded, centre, 1, taps, whole))
        for x in range(columns):
            line[2 * x], line[2 * x + 1] = phases[0, x], phases[1, x]
    for y in range(height):
        for x in range(0, width, LANES):
            centre, direction = (y // 2 + 3) * stride + x, stride if y % 2 else -stride
            store(out, y * width + x, _interpolate(wide, centre, direction, taps, whole))
