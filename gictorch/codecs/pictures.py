"""Whole pictures to `.gic` files and back: tiles on threads, targets, previews and truncation."""

import dataclasses
import math
import os
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

from gictorch.codecs.base import Codec
from gictorch.codecs.registry import codec_class, codec_name, codec_number
from gictorch.errors import FormatError, GicWarning, ImageError, OptionError, TargetError
from gictorch.io.chunks import pack_chunks, unpack_chunks
from gictorch.io.container import (
    MAX_PIXELS,
    Container,
    Header,
    interleave,
    read_container,
    write_container,
)
from gictorch.io.picture import Picture, mean_squared_error, psnr
from gictorch.io.tiles import (
    DEFAULT_TILE,
    MAX_HALVINGS,
    Window,
    paste_tile,
    shrink,
    tile_windows,
    window_size,
)
from gictorch.rate import targets
from gictorch.rate.quality import DEFAULT_QUALITY, check_number, check_quality

Item = TypeVar("Item")
Result = TypeVar("Result")
_MAX_DEFAULT_THREADS = 4  # each holds a tile's working memory


@dataclasses.dataclass(frozen=True)
class Workers:
    """How tiles are run. `progress` is told how many of how many are done."""

    threads: int | None = None
    progress: Callable[[int, int], None] | None = None

    def map(self, work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """Results in order, with few held at once."""
        default = min(os.cpu_count() or 1, _MAX_DEFAULT_THREADS)
        threads = default if self.threads is None else int(check_number("threads", self.threads, 1))
        if len(items) == 1:
            yield work(items[0])
            return
        with ThreadPoolExecutor(threads) as pool:
            running: deque[Future[Result]] = deque()
            for done in range(len(items)):
                for item in items[done + len(running) : done + threads + 1]:
                    running.append(pool.submit(work, item))
                yield running.popleft().result()
                if self.progress:
                    self.progress(done + 1, len(items))


@dataclasses.dataclass(frozen=True)
class Target:
    """At most one of these; with none, the default quality."""

    quality: float | None = None
    bpp: float | None = None
    psnr: float | None = None
    max_bytes: int | None = None

    def __post_init__(self) -> None:
        given = {name: value for name, value in vars(self).items() if value is not None}
        if len(given) > 1:
            raise OptionError(f"give only one of {' and '.join(given)}")
        for name, value in given.items():
            check_quality(value) if name == "quality" else check_number(name, value, 0)


def encode_picture(
    codec: Codec,
    picture: Picture,
    target: Target,
    settings: dict[str, Any] | None = None,
    workers: Workers | None = None,
    tile: int = DEFAULT_TILE,
) -> bytes:
    name, workers = codec.checkpoint.codec, workers or Workers()
    settings = {key: value for key, value in (settings or {}).items() if value is not None}
    for key in settings.keys() - codec.settings:
        raise OptionError(f"{name} has no '{key}' setting")
    height, width, channels = picture.pixels.shape
    if picture.area > MAX_PIXELS:
        raise ImageError(f"the picture has {width}×{height} pixels, more than {MAX_PIXELS:,}")
    header = Header(codec_number(name), codec.checkpoint.model_id, width, height, channels, tile)
    header = dataclasses.replace(header, alpha=picture.alpha is not None)
    chunks, windows = pack_chunks(picture), tile_windows(height, width, tile)

    def encode(quality: float) -> bytes:
        def encode_tile(window: Window) -> list[bytes]:
            return codec.encode_tile(picture.pixels[window], quality, **settings)

        return write_container(header, interleave(list(workers.map(encode_tile, windows))), chunks)

    def probe(quality: float) -> tuple[float, float]:
        data = encode(quality)
        return 8 * len(data) / picture.area, error_of_file(codec, data, picture, workers)

    if target.bpp is not None:
        return targets.meet_bpp(
            encode, target.bpp, picture.area, codec.first_guess(probe, max(target.bpp, 1e-9))
        )
    if target.max_bytes is not None:
        start = codec.first_guess(probe, 8 * max(target.max_bytes, 1) / picture.area)
        return targets.meet_max_bytes(encode, target.max_bytes, start)
    if target.psnr is not None:
        return targets.meet_psnr(
            encode, target.psnr, lambda data: psnr(error_of_file(codec, data, picture, workers))
        )
    return encode(DEFAULT_QUALITY if target.quality is None else float(target.quality))


def error_of_file(codec: Codec, data: bytes, original: Picture, workers: Workers) -> float:
    decoded = decode_picture(codec, read_container(data), workers=workers)
    return mean_squared_error(decoded.pixels, original.pixels)


def _halvings(scale: Any) -> int:
    halvings = -math.log2(check_number("scale", scale, 2**-16, 1))
    if not halvings.is_integer():
        raise OptionError(f"scale must be 1, 1/2, 1/4, 1/8 and so on, not {scale!r}")
    return int(halvings)


def require_progressive(header: Header) -> None:
    if not codec_class(name := codec_name(header.codec)).progressive:
        raise FormatError(f"{name} is not progressive: a truncated file of it has no picture")


def decode_picture(
    codec: Codec, container: Container, scale: float = 1, workers: Workers | None = None
) -> Picture:
    header, wanted = container.header, _halvings(scale)
    if container.partial:
        require_progressive(header)
    if not container.complete:
        warnings.warn("the file is cut, so its CRC cannot be checked", GicWarning, stacklevel=3)
    windows = tile_windows(header.height, header.width, header.tile)
    # Every tile must have as many levels as are skipped.
    smallest = min(max(window_size(window)) for window in windows)
    halvings = (
        min(wanted, MAX_HALVINGS, max(0, (smallest - 1).bit_length() - 1)) * codec.progressive
    )
    alpha, metadata = unpack_chunks(container.chunks, header.height, header.width)
    if container.complete and header.alpha != (alpha is not None):
        raise FormatError("the file is corrupt: its header and its chunks disagree about alpha")

    def decode_tile(job: tuple[Window, bytes]) -> np.ndarray:
        shape = (*window_size(job[0]), header.channels)
        if container.partial or halvings:
            return codec.preview_tile(job[1], shape, container.partial, halvings)
        return codec.decode_tile(job[1], shape)

    tiles = (workers or Workers()).map(decode_tile, list(zip(windows, container.streams())))
    if len(windows) == 1:
        (pixels,) = tiles
    else:
        size = shrink(header.height, halvings), shrink(header.width, halvings)
        pixels = np.empty((*size, header.channels), np.uint8)
        for tile, window in zip(tiles, windows):
            paste_tile(pixels, window, tile, halvings)
    if alpha is not None:
        alpha = reduce_samples(alpha[..., None], wanted)[..., 0]
    return Picture(reduce_samples(pixels, wanted - halvings), alpha, metadata)


def reduce_samples(samples: np.ndarray, halvings: int) -> np.ndarray:
    if not halvings:
        return samples
    return np.atleast_3d(np.asarray(Picture(samples).to_pillow().reduce(1 << halvings)))


def truncate_file(data: bytes, target: Target) -> bytes:
    """A valid file within a rate or a size, from the start of a progressive one."""
    container = read_container(data)
    require_progressive(container.header)
    if target.bpp is not None:
        limit = target.bpp * container.header.width * container.header.height / 8
    elif target.max_bytes is not None:
        limit = target.max_bytes
    else:
        raise OptionError("give bpp or max_bytes to truncate to")
    if len(data) <= limit:
        return data
    header = dataclasses.replace(container.header, shortened=True)
    smallest = len(write_container(header, b"", container.chunks))
    if limit < smallest:
        raise TargetError(
            f"{limit:g} bytes is out of reach: this file's range is {smallest} to {len(data)} bytes"
        )
    keep = int(limit) - smallest
    while (
        len(shorter := write_container(header, container.payload[:keep], container.chunks)) > limit
    ):
        keep -= 1
    return shorter
