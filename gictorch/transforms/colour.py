"""Per-image PQR colour (green image coding thesis, §3.1 and §5.6), as a file states it.

P, Q and R are the principal axes of a picture's colours. The rotation travels as a quaternion of
four signed bytes, so every decoder rebuilds the same matrix and it is exactly orthogonal.
"""

from dataclasses import dataclass

import numpy as np

from gictorch.errors import FormatError

_SAMPLE_SIDE = 192
# Leaves no covariance singular, and turns a flat or grey picture toward luma and opponent colours.
_PRIOR_AXES = np.array([[1, 1, 1], [1, 0, -1], [-1, 2, -1]], np.int64) / np.sqrt([[3], [2], [6]])
_PRIOR = _PRIOR_AXES.T @ np.diag([3.0, 0.2, 0.1]) @ _PRIOR_AXES


@dataclass(frozen=True)
class Colour:
    """A picture's mean in grey levels, and its rotation unless it is grey."""

    mean: tuple[int, ...]
    quaternion: tuple[int, ...] = ()

    @staticmethod
    def byte_count(channels: int) -> int:
        return 7 if channels == 3 else 1

    def to_bytes(self) -> bytes:
        return bytes(self.mean) + np.array(self.quaternion, np.int8).tobytes()

    @classmethod
    def from_bytes(cls, data: bytes, channels: int) -> "Colour":
        quaternion = tuple(np.frombuffer(data[channels:], np.int8).tolist())
        if len(data) != cls.byte_count(channels) or (quaternion and not any(quaternion)):
            raise FormatError("the file is corrupt: its colour transform is not valid")
        return cls(tuple(data[:channels]), quaternion)

    def integer_rotation(self) -> tuple[np.ndarray, int]:
        """The matrix whose rows are P, Q and R, as integers and their common denominator."""
        x, y, z, w = self.quaternion
        rows = [
            [w * w + x * x - y * y - z * z, 2 * (x * y - z * w), 2 * (x * z + y * w)],
            [2 * (x * y + z * w), w * w - x * x + y * y - z * z, 2 * (y * z - x * w)],
            [2 * (x * z - y * w), 2 * (y * z + x * w), w * w - x * x - y * y + z * z],
        ]
        return np.array(rows, np.int64), w * w + x * x + y * y + z * z

    def analysis(self) -> np.ndarray:
        """Planes from colours. Grey is scaled as P would be, so a step means the same in both."""
        if not self.quaternion:
            return np.sqrt([[3.0]])
        numerators, denominator = self.integer_rotation()
        return numerators / denominator

    def synthesis(self) -> np.ndarray:
        return self.analysis().T if self.quaternion else 1 / self.analysis()


def fit_colour(pixels: np.ndarray) -> Colour:
    """From H×W×C grey levels.

    The axes come from differences between nearby pixels, which cost the bits; the colours of
    large flat areas cost almost none.
    """
    from scipy.spatial.transform import Rotation

    stride = max(2, round((pixels.shape[0] * pixels.shape[1]) ** 0.5 / _SAMPLE_SIDE))
    sample = pixels[::stride, ::stride].astype(np.float64)
    mean = tuple(np.rint(sample.mean((0, 1))).clip(0, 255).astype(np.int64).tolist())
    if len(mean) == 1:
        return Colour(mean)
    changes = np.concatenate([np.diff(sample, axis=axis).reshape(-1, 3) for axis in (0, 1)])
    # Rate grows with the logarithm of amplitude, so a few strong edges must not set the axes.
    changes /= (1 + np.square(changes).sum(1, keepdims=True) / 400) ** 0.5
    axes = np.linalg.eigh(changes.T @ changes + _PRIOR).eigenvectors.T[::-1].copy()
    axes[:2] *= np.where((axes[:2] * _PRIOR_AXES[:2]).sum(1, keepdims=True) < 0, -1, 1)
    axes[2] = np.cross(axes[0], axes[1])
    quaternion = Rotation.from_matrix(axes).as_quat()
    scaled = np.rint(127 * quaternion / np.abs(quaternion).max())
    return Colour(mean, tuple(scaled.astype(np.int64).tolist()))
