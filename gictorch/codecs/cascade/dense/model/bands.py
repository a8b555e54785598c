"""A large level a few rows at a time, so that the encoder's memory stays small."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import torch
from torch import Tensor

from gictorch.codecs.cascade.dense.layout import AC
from gictorch.codecs.cascade.dense.model.coder import Symbols
from gictorch.codecs.cascade.dense.model.level import Decoded, DenseLevel
from gictorch.codecs.cascade.dense.model.predictor import Primary
from gictorch.io.tiles import shrink
from gictorch.quantizers.mixed import Choice

MOST_PLACES = 1 << 17  # of a plane that is coded whole
_BAND_ROWS = 64
_HALO = 8  # rows: the reach of the predictor, the contexts and the filters together


class Inputs(NamedTuple):
    """The planes that a level is coded from."""

    ac: Tensor
    dc: Tensor
    parent: Tensor | None  # half as high
    primary: Primary | None
    earlier: Tensor | None  # the sum of the earlier layers' traces, in grey levels

    def rows(self, first: int, last: int) -> "Inputs":
        ac, dc, parent, primary, earlier = self
        own, halved = slice(first, last), slice(first // 2, shrink(last, 1))
        return Inputs(
            ac[:, :, own],
            dc[:, :, own],
            None if parent is None else parent[:, :, halved],
            primary and Primary(*(planes[:, :, own] for planes in primary)),
            None if earlier is None else earlier[:, :, own],
        )


class _Band(NamedTuple):
    """Rows from `top` to `bottom`, which are computed from those from `start` to `end`."""

    top: int
    bottom: int
    start: int
    end: int

    def paste(self, part: Tensor, whole: Tensor) -> None:
        """Its own rows of `part`, which may have two rows for each."""
        top, bottom, start = (part.shape[2] // (self.end - self.start) * row for row in self[:3])
        whole[:, :, top:bottom] = part[:, :, top - start : bottom - start]

    def vectors(self, symbols: Symbols) -> list[Tensor]:
        """The places and the choices of its own vectors that are not zero."""
        (plane, row, column), (modes, points, _) = symbols
        row = row + self.start
        kept = (row >= self.top) & (row < self.bottom) & (modes > 0)
        return [part[..., kept] for part in (plane, row, column, modes, points)]


def _bands(height: int) -> Iterator[_Band]:
    for top in range(0, height, _BAND_ROWS):
        bottom = min(top + _BAND_ROWS, height)
        yield _Band(top, bottom, max(0, top - _HALO), min(bottom + _HALO, height))


def is_large(planes: Tensor) -> bool:
    """Whether the level that takes these planes apart is worth running in bands.

    A GPU has the memory, and would wait for the host to start each band's operations.
    """
    return planes.is_cpu and shrink(planes.shape[2], 1) * shrink(planes.shape[3], 1) > MOST_PLACES


def split_in_bands(level: DenseLevel, planes: Tensor, kernels: Tensor) -> tuple[Tensor, Tensor]:
    """What `level.split` gives."""
    height, width = (shrink(length, 1) for length in planes.shape[2:])
    ac, dc = (planes.new_empty(len(planes), count, height, width) for count in (AC, 1))
    for band in _bands(height):
        parts = level.split(planes[:, :, 2 * band.start : 2 * band.end], kernels)
        for part, whole in zip(parts, (ac, dc)):
            band.paste(part, whole)
    return ac, dc


def code_in_bands(code: Callable[[Inputs], Decoded], inputs: Inputs) -> Decoded:
    """What `code(inputs)` gives in `eval()`."""
    height, wholes, chosen = inputs.ac.shape[2], dict[str, Tensor](), []
    for band in _bands(height):
        decoded = code(inputs.rows(band.start, band.end))
        assert isinstance(decoded.symbols, Symbols)
        chosen.append(band.vectors(decoded.symbols))
        for name, part in decoded._asdict().items():
            if not isinstance(part, Tensor):
                continue
            if name not in wholes:
                rows = part.shape[2] // band.end * height
                wholes[name] = part.new_empty(*part.shape[:2], rows, part.shape[3])
            band.paste(part, wholes[name])
    plane, row, column, modes, points = (torch.cat(parts, -1) for parts in zip(*chosen))
    symbols = Symbols((plane, row, column), Choice(modes, points, None))
    return Decoded._make((wholes | {"symbols": symbols}).get(name) for name in Decoded._fields)
