"""PQR planes to 8-bit pixels, in integers."""

import numpy as np

from gictorch.codecs.gic_x.geometry import SAMPLE_BITS
from gictorch.kernels.jit import kernel
from gictorch.kernels.lanes import LANES, load, maximum, minimum, splat, store
from gictorch.transforms.colour import Colour

_MATRIX_BITS = 14
_GREY_FROM_P = 9459  # 2^14 / √3


@kernel
def _convert(
    planes: np.ndarray, matrix: np.ndarray, offsets: np.ndarray, line: np.ndarray, out: np.ndarray
) -> None:
    height, width, channels = out.shape
    for y in range(height):
        for channel in range(channels):
            for x in range(0, width, LANES):
                sums = splat(offsets[channel])
                for plane in range(channels):
                    sums += load(planes[plane, y], x) * matrix[channel, plane]
                store(
                    line[channel], x, minimum(maximum(sums >> (_MATRIX_BITS + SAMPLE_BITS), 0), 255)
                )
        row, first, middle, last = out[y].reshape(-1), line[0], line[channels // 2], line[-1]
        if channels == 1:
            for x in range(width):
                row[x] = first[x]
        else:
            for x in range(width):
                row[3 * x], row[3 * x + 1], row[3 * x + 2] = first[x], middle[x], last[x]


def to_pixels(planes: np.ndarray, colour: Colour, height: int, width: int) -> np.ndarray:
    matrix = np.array([[_GREY_FROM_P]], np.int64)
    if colour.quaternion:
        numerators, denominator = colour.integer_rotation()
        matrix = ((numerators.T << _MATRIX_BITS) + denominator // 2) // denominator
    offsets = (2 * np.array(colour.mean, np.int64) + 1) << (_MATRIX_BITS + SAMPLE_BITS - 1)
    line = np.empty((len(planes), width + LANES), np.uint8)
    pixels = np.empty((height, width, len(planes)), np.uint8)
    _convert(planes, np.ascontiguousarray(matrix), offsets, line, pixels)
    return pixels
