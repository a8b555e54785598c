"""SSIMULACRA2 of 8-bit pictures, in numpy alone."""

import numpy as np

from gictorch.metrics import definition

_LIGHT = definition.to_linear(np.arange(256, dtype=np.float64) / 255).astype(np.float32)
_BAND = 32  # rows that are blurred together, and so stay in the cache


def _blur_down(padded: np.ndarray) -> np.ndarray:
    taps, length = definition.BLUR, len(padded) - len(definition.BLUR) + 1
    blurred = taps[0] * padded[:length]
    for first, tap in enumerate(taps[1:], 1):
        blurred += tap * padded[first : first + length]
    return blurred


class _Operations:
    def blur(self, plane: np.ndarray) -> np.ndarray:
        margin, out = len(definition.BLUR) - 1, np.empty_like(plane)
        padded = np.pad(plane, margin // 2)
        for top in range(0, len(plane), _BAND):
            out[top : top + _BAND] = _blur_down(_blur_down(padded[top : top + _BAND + margin]).T).T
        return out

    def halve(self, planes: np.ndarray) -> np.ndarray:
        planes = np.pad(planes, [(0, 0), *((0, side % 2) for side in planes.shape[1:])], "edge")
        rows = planes[:, ::2] + planes[:, 1::2]
        return (rows[..., ::2] + rows[..., 1::2]) / 4


def _light(pixels: np.ndarray) -> np.ndarray:
    planes = _LIGHT[np.ascontiguousarray(pixels.transpose(2, 0, 1))]
    return np.broadcast_to(planes, (3, *planes.shape[1:]))


def score_of_pixels(original: np.ndarray, decoded: np.ndarray, share: float = 1.0) -> float:
    """For H×W×3 or H×W×1 uint8. `share` is as in `definition.harm`."""
    definition.check_size(*original.shape[:2])
    harm = definition.harm(_light(original), _light(decoded), _Operations(), share=share)
    return float(definition.score(np.float64(harm)))
