"""How a codec writes and reads one run of its cascades, whichever their design."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from torch import Tensor

from gictorch.entropy.range_coder import Coder

Found = TypeVar("Found")  # what a search chose at one node, in a batch of pictures
Chosen = TypeVar("Chosen")  # one picture's part of that, as it is written
Trace = TypeVar("Trace")  # what a layer leaves at one node for later layers
Node = TypeVar("Node")
ByNode = dict[str, dict[str, Node]]  # by kind of plane, then by node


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
    before: "tuple[EitherStream, Extent] | None" = None  # if cut: the layer before at this grid


@dataclass
class Reading(Generic[Trace]):
    planes: list[Tensor] = field(default_factory=list)  # P, and then the others, in steps
    traces: dict[str, Trace] = field(default_factory=dict)
    bits: dict[str, Tensor] = field(default_factory=dict)
    macs_per_pixel: float = 0.0
    step_code: int = 0  # of the planes; a cut may have left them at the layer before's


class Stream(ABC, Generic[Found, Chosen, Trace]):
    """`earlier` is the sum of the earlier layers' traces by node, and None for a first layer."""

    @abstractmethod
    def by_picture(self, fields: ByNode[Found], count: int, width: int) -> list[ByNode[Chosen]]:
        """What `write` takes for each of the pictures that one search made these fields for."""

    @abstractmethod
    def write(
        self,
        coder: Coder,
        extent: Extent,
        fields: ByNode[Chosen],
        earlier: dict[str, Trace] | None,
        traced: bool,
    ) -> tuple[list[int], dict[str, Trace]]:
        """Write a picture's fields. Returns the length after each level, and the traces."""

    @abstractmethod
    def read(
        self, coder: Coder, extent: Extent, earlier: dict[str, Trace] | None, wanted: Wanted
    ) -> Reading[Trace]: ...


# A codec only hands these from one call to the next, whichever design they are of.
EitherStream = Stream[Any, Any, Any]
EitherFields = ByNode[Any]
