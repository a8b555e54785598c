"""Per-image PQR colour (green image coding thesis, §3.1 and §5.6), as a file states it.

P, Q and R are the principal axes of a picture's colours. The rotation travels as a quaternion of
four signed bytes, so every decoder rebuilds the same matrix and it is exactly orthogonal.
"""

from dataclasses import dataclass

import numpy as np

from gictorch.errors import FormatError
from gictorch.native import as_pixels, core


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
    return Colour.from_bytes(core.fit_colour(as_pixels(pixels)), pixels.shape[2])
