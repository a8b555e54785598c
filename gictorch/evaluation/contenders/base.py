"""What a sweep needs of a codec."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from gictorch.io.picture import Picture

Shape = tuple[int, ...]
DEFAULT_QUALITIES = tuple(range(1, 9))
PUBLISHING_QUALITIES = (3, 4, 5, 6, 7, 8, 9, 9.5)  # they span SSIMULACRA2 from 50 to 90


def file_stem(name: str) -> str:
    """A contender's name, as every file system takes it."""
    return re.sub(r"[^\w.+=-]|^\.", "_", name)[:60]


class Contender(ABC):
    """`settings` run from small files to large; any number within `span` is a setting too.

    `about` has all that decides its files. A report records it, and a sweep resumes by it.
    """

    name: str
    settings: Sequence[float]
    about: dict[str, Any]
    span: tuple[float, float] | None = None
    model_bytes: int | None = None
    uses_device = False
    has_batches = False  # whether `encode_together` is quicker than `encode`

    @abstractmethod
    def encode(self, picture: Picture, setting: float) -> bytes: ...

    @abstractmethod
    def decode(self, data: bytes, shape: Shape, setting: float) -> Picture: ...

    def encode_together(self, pictures: Sequence[Picture], setting: float) -> dict[int, bytes]:
        """By each picture's number. One that fails is left out, for `encode` to name its error."""
        return {}

    def macs_per_pixel(self, data: bytes, shape: Shape, setting: float) -> float | None:
        return None
