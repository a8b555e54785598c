"""A `.gic` file, or the start of one, to a whole picture or a thumbnail."""

import math
import warnings
from typing import Any

import numpy as np

from gictorch.codecs.base import Codec, CoreCodec
from gictorch.codecs.registry import codec_class, codec_name
from gictorch.errors import FormatError, GicWarning, OptionError
from gictorch.io.chunks import ALPHA, SEAMS, unpack_alpha, unpack_metadata
from gictorch.io.container import Container, Header
from gictorch.io.picture import Picture
from gictorch.io.tiles import MAX_HALVINGS, Window, paste_tile, shrink, tile_windows, window_size
from gictorch.pictures.in_core import read_in_core
from gictorch.pictures.seams import mend_seams
from gictorch.pictures.workers import Workers
from gictorch.rate.quality import check_number


def _halvings(scale: Any) -> int:
    halvings = -math.log2(check_number("scale", scale, 2**-16, 1))
    if not halvings.is_integer():
        raise OptionError(f"scale must be 1, 1/2, 1/4, 1/8 and so on, not {scale!r}")
    return int(halvings)


def require_progressive(header: Header) -> None:
    if not codec_class(name := codec_name(header.codec)).progressive:
        raise FormatError(f"{name} is not progressive: a truncated file of it has no picture")


def _decode_tiles(
    codec: Codec, container: Container, wanted: int, workers: Workers
) -> tuple[np.ndarray, int]:
    """The colour, and how many of the `wanted` halvings it has had."""
    header = container.header
    windows = tile_windows(header.height, header.width, header.tile)
    # Every tile must have as many levels as are skipped.
    smallest = min(max(window_size(window)) for window in windows)
    halvings = (
        min(wanted, MAX_HALVINGS, max(0, (smallest - 1).bit_length() - 1)) * codec.progressive
    )

    def decode_tile(job: tuple[Window, bytes]) -> np.ndarray:
        shape = (*window_size(job[0]), header.channels)
        if container.partial or halvings:
            return codec.preview_tile(job[1], shape, container.partial, halvings)
        return codec.decode_tile(job[1], shape)

    tiles = workers.map(decode_tile, list(zip(windows, container.streams())))
    if len(windows) == 1:
        (pixels,) = tiles
        return pixels, halvings
    size = shrink(header.height, halvings), shrink(header.width, halvings)
    pixels = np.empty((*size, header.channels), np.uint8)
    marks = memoryview(b"" if halvings else container.chunks.get(SEAMS, b""))
    for tile, window in zip(tiles, windows):
        if marks:
            tile = np.ascontiguousarray(tile)
            marks = marks[mend_seams(marks, pixels, window, tile) :]
        paste_tile(pixels, window, tile, halvings)
    return pixels, halvings


def decode_picture(
    codec: Codec,
    container: Container,
    scale: float = 1,
    workers: Workers | None = None,
    fast: bool = False,
) -> Picture:
    header, wanted, workers = container.header, _halvings(scale), workers or Workers()
    header.require_known()
    if container.partial:
        require_progressive(header)
    if not container.complete:
        warnings.warn("the file is cut, so its CRC cannot be checked", GicWarning, stacklevel=3)
    metadata = unpack_metadata(container.chunks, header.channels == 1)
    if container.complete and header.alpha != (ALPHA in container.chunks):
        raise FormatError("the file is corrupt: its header and its chunks disagree about alpha")
    if isinstance(codec, CoreCodec):
        (pixels, alpha), halvings = read_in_core(codec, container, workers, fast), 0
    else:
        alpha = unpack_alpha(container.chunks, header.height, header.width)
        pixels, halvings = _decode_tiles(codec, container, wanted, workers)
    if alpha is not None:
        alpha = reduce_samples(alpha[..., None], wanted)[..., 0]
    return Picture(reduce_samples(pixels, wanted - halvings), alpha, metadata)


def reduce_samples(samples: np.ndarray, halvings: int) -> np.ndarray:
    if not halvings:
        return samples
    return np.atleast_3d(np.asarray(Picture(samples).to_pillow().reduce(1 << halvings)))
