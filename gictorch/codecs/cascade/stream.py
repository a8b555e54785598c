"""How a codec writes and reads one run of its cascades, whichever their design."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from torch import Tensor

from gictorch.entropy.range_coder import Coder


class Extent(NamedTuple):
    """The planes of one run. They have this `shape` after `grid` halvings of the tile."""

    shape: tuple[int, ...]  # height, width, channels
    step_code: int
    grid: int = 0
    growth: tuple[float, ...] = ()  # of a dense cascade's step, from level to level


class Wanted(NamedTuple):
    cut: bool = False  # the stream may end early
    skip: int = 0  # the finest levels to leave unread, for a smaller picture
    traces: bool = False  # a later layer will need them
    usage: bool = False
    before: tuple[Any, Extent] | None = None  # in a cut stream, the layer before at this grid


@dataclass
class Reading:
    planes: list[Tensor] = field(default_factory=list)  # P, and then the others, in steps
    traces: dict[str, Any] = field(default_factory=dict)
    bits: dict[str, Tensor] = field(default_factory=dict)
    macs_per_pixel: float = 0.0
    step_code: int = 0  # of the planes; a cut may have left them at the layer before's


class Stream(ABC):
    """`earlier` is the sum of the earlier layers' traces by node, and None for a first layer."""

    def by_picture(self, fields: Any, count: int, width: int) -> list[Any]:
        """What `write` takes for each of the pictures that one search made these fields for."""
        assert count == 1, "only a dense cascade searches in batches"
        return [fields]

    @abstractmethod
    def write(
        self, coder: Coder, extent: Extent, fields: Any, earlier: Any, traced: bool
    ) -> tuple[list[int], dict[str, Any]]:
        """Write a picture's fields. Returns the length after each level, and the traces."""

    @abstractmethod
    def read(self, coder: Coder, extent: Extent, earlier: Any, wanted: Wanted) -> Reading: ...
