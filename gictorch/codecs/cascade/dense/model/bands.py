"""A large level a few rows at a time, so that the encoder's memory stays small."""

from collections.abc import Callable, Iterator
from typing import Any

import torch
from torch import Tensor
from torch.utils._pytree import tree_map_only

from gictorch.codecs.cascade.dense.layout import AC
from gictorch.codecs.cascade.dense.model.coder import Symbols
from gictorch.codecs.cascade.dense.model.level import Decoded, DenseLevel
from gictorch.io.tiles import shrink
from gictorch.quantizers.mixed import Choice

MOST_PLACES = 1 << 17  # of a plane that is coded whole
_BAND_ROWS = 64
_HALO = 8  # rows: the reach of the predictor, the contexts and the three filters together


def _rows(parts: Any, first: int, last: int, height: int) -> Any:
    """Of each plane in `parts`, whether it has this `height`, or is twice or half as high."""

    def cut(planes: Tensor) -> Tensor:
        if planes.shape[2] < height:
            return planes[:, :, first // 2 : (last + 1) // 2]
        scale = planes.shape[2] // height
        return planes[:, :, scale * first : scale * last]

    return tree_map_only(Tensor, cut, parts)


def _within(symbols: Symbols, first: int, last: int, moved_by: int) -> list[Tensor]:
    """The places and the choices of these rows' vectors that are not zero."""
    (plane, row, column), (modes, points, _) = symbols
    kept = (row >= first) & (row < last) & (modes > 0)
    return [part[..., kept] for part in (plane, row + moved_by, column, modes, points)]


def _bands(height: int) -> Iterator[tuple[int, int, int, int]]:
    """Each band's first and last rows, without and then with its halo."""
    for top in range(0, height, _BAND_ROWS):
        bottom = min(top + _BAND_ROWS, height)
        yield top, bottom, max(0, top - _HALO), min(bottom + _HALO, height)


def split_in_bands(level: DenseLevel, planes: Tensor, kernels: Tensor) -> tuple[Tensor, Tensor]:
    """What `level.split` gives."""
    height, width = (shrink(length, 1) for length in planes.shape[2:])
    if height * width <= MOST_PLACES:
        return level.split(planes, kernels)
    ac, dc = (planes.new_empty(len(planes), count, height, width) for count in (AC, 1))
    for top, bottom, start, end in _bands(height):
        for whole, part in zip((ac, dc), level.split(planes[:, :, 2 * start : 2 * end], kernels)):
            whole[:, :, top:bottom] = part[:, :, top - start : bottom - start]
    return ac, dc


def code_in_bands(code: Callable[..., Decoded], ac: Tensor, *inputs: Any) -> Decoded:
    """What `code(ac, *inputs)` gives in `eval()`. Every tensor in `inputs` is planes."""
    height, width = ac.shape[2:]
    if height * width <= MOST_PLACES:
        return code(ac, *inputs)
    wholes, chosen = dict[str, Tensor](), []
    for top, bottom, start, end in _bands(height):
        band = code(*_rows((ac, *inputs), start, end, height))._asdict()
        chosen.append(_within(band.pop("symbols"), top - start, bottom - start, start))
        for name, planes in band.items():
            if planes is None:
                continue
            if not top:
                size = planes.shape[2] // (end - start) * height, planes.shape[3]
                wholes[name] = planes.new_empty(*planes.shape[:2], *size)
            own = _rows(planes, top - start, bottom - start, end - start)
            _rows(wholes[name], top, bottom, height).copy_(own)
    plane, row, column, modes, points = (torch.cat(parts, -1) for parts in zip(*chosen))
    symbols = Symbols((plane, row, column), Choice(modes, points, None))
    return Decoded._make((wholes | {"symbols": symbols}).get(name) for name in Decoded._fields)
