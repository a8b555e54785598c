"""A whole picture to a `.gic` file, at a quality or at whichever quality meets a target."""

import dataclasses
from typing import Any

import numpy as np

from gictorch.codecs.base import PERCEPTUAL_TUNE, PSNR_TUNE, Codec, CoreCodec, Layers, check_tune
from gictorch.codecs.registry import codec_number
from gictorch.errors import OptionError
from gictorch.io.chunks import pack_chunks
from gictorch.io.container import Header, check_area, interleave, read_container, write_container
from gictorch.io.picture import Picture, psnr
from gictorch.io.tiles import DEFAULT_TILE, tile_count, tile_windows
from gictorch.metrics.definition import check_size
from gictorch.native import as_pixels, core
from gictorch.pictures.decoding import decode_picture
from gictorch.pictures.hidden import without_hidden_colour
from gictorch.pictures.in_core import write_in_core
from gictorch.pictures.seams import seam_chunk
from gictorch.pictures.slow_search import SlowSearch, with_usual_gain, without_search
from gictorch.pictures.targets import Encoder, Met, Target
from gictorch.pictures.visible import visible_error, visible_score
from gictorch.pictures.workers import Workers


def checked_settings(codec: Codec, settings: dict[str, Any]) -> dict[str, Any]:
    """Those that were given. Every codec has the default tuning."""
    settings = {key: value for key, value in settings.items() if value is not None}
    if check_tune(settings.get("tune")) == PSNR_TUNE:
        settings.pop("tune", None)
    if not isinstance(palette := settings.pop("palette", True), bool | np.bool_):
        raise OptionError(f"palette must be True or False, not {palette!r}")
    if not palette and "palette" in codec.settings:  # the other codecs have none to turn off
        settings["palette"] = False
    for key in settings.keys() - codec.settings:
        raise OptionError(f"{codec.checkpoint.codec} has no '{key}' setting")
    return settings


class Tiled:
    """A picture's tiles, and the file that their streams make at any quality."""

    def __init__(
        self, codec: Codec, picture: Picture, settings: dict[str, Any], tile: int | None = None
    ) -> None:
        if settings.get("tune") == PERCEPTUAL_TUNE:
            picture = without_hidden_colour(picture)
        height, width, channels = picture.pixels.shape
        check_area(width, height)
        if tile is None:
            is_tiled = tile_count(height, width, DEFAULT_TILE) > 1
            tile = codec.tile_side(**settings) if is_tiled else DEFAULT_TILE
        number, model_id = codec_number(codec.checkpoint.codec), codec.checkpoint.model_id
        header = Header(number, model_id, width, height, channels, tile)
        self.header = dataclasses.replace(header, alpha=picture.alpha is not None)
        self.picture, self.windows = picture, tile_windows(height, width, tile)
        self.chunks = pack_chunks(picture)

    @property
    def is_pattern(self) -> bool:
        return core.is_pattern(as_pixels(self.picture.pixels))

    def tiles(self) -> list[np.ndarray]:
        return [self.picture.pixels[window] for window in self.windows]

    def file_of(self, tiles: list[Layers], quality: float) -> bytes:
        chunks = self.chunks | seam_chunk(self.picture.pixels, self.windows, quality)
        return write_container(self.header, interleave(tiles), chunks)


@dataclasses.dataclass(frozen=True)
class _Aim:
    """Meets a target with the files of any encoder of this picture."""

    codec: Codec
    picture: Picture
    target: Target
    workers: Workers

    def error(self, data: bytes) -> float:
        return error_of_file(self.codec, data, self.picture, self.workers)

    def _psnr(self, data: bytes) -> float:
        return psnr(self.error(data))

    def _score(self, data: bytes) -> float:
        return score_of_file(self.codec, data, self.picture, self.workers)

    def first_guess(self, encode: Encoder) -> float:
        def probe(quality: float) -> tuple[float, float]:
            data = encode(quality)
            return 8 * len(data) / self.picture.area, self.error(data)

        if self.target.bpp is not None:
            return self.codec.first_guess(probe, max(self.target.bpp, 1e-9))
        if self.target.max_bytes is not None:
            bpp = 8 * max(self.target.max_bytes, 1) / self.picture.area
            return self.codec.first_guess(probe, bpp)
        return self.target.plain_quality

    def meet(
        self, encode: Encoder, start: float | None = None, ladder: int = core.NO_LADDER
    ) -> Met:
        start = self.first_guess(encode) if start is None else start
        return self.target.meet(encode, start, self.picture.area, self._psnr, self._score, ladder)


def _encoder(codec: Codec, tiled: Tiled, settings: dict[str, Any], workers: Workers) -> Encoder:
    tiles, alpha = tiled.tiles(), tiled.picture.alpha
    alphas = [] if alpha is None else [alpha[window] for window in tiled.windows]
    if len(tiles) > 1 or alphas:
        settings = settings | codec.shared_settings(tiles, alphas=alphas, **settings)

    def encode(quality: float) -> bytes:
        def encode_tile(pixels: np.ndarray) -> Layers:
            return codec.encode_tile(pixels, quality, **settings)

        return tiled.file_of(list(workers.map(encode_tile, tiles)), quality)

    return encode


def _encode_slowly(aim: _Aim, tiled: Tiled, settings: dict[str, Any]) -> bytes:
    """Quick files find the quality that a target needs. One search there then meets it."""
    search, target = SlowSearch(aim.codec, tiled.tiles(), settings, aim.workers), aim.target
    if not target.needs_search:
        return tiled.file_of(search.at(target.plain_quality), target.plain_quality)
    aim = dataclasses.replace(aim, workers=dataclasses.replace(aim.workers, progress=None))
    quick = aim.meet(_encoder(aim.codec, tiled, without_search(settings), aim.workers))
    start = with_usual_gain(quick.quality, target, settings)
    return aim.meet(lambda quality: tiled.file_of(search.near(quality), quality), start).data


def encode_picture(
    codec: Codec,
    picture: Picture,
    target: Target,
    settings: dict[str, Any] | None = None,
    workers: Workers | None = None,
    tile: int | None = None,
) -> bytes:
    workers, settings = workers or Workers(), checked_settings(codec, settings or {})
    height, width = picture.pixels.shape[:2]
    if target.ssimulacra2 is not None:
        check_size(height, width)
    if isinstance(codec, CoreCodec):
        check_area(width, height)
        return write_in_core(codec, picture, target, settings, workers, tile or DEFAULT_TILE)
    tiled = Tiled(codec, picture, settings, tile)
    aim, ladder = _Aim(codec, tiled.picture, target, workers), core.NO_LADDER
    if tiled.is_pattern:
        ladder = core.TOP_RUNG_FIRST if codec.is_often_exact else core.WHOLE_LADDER
    if codec.searches_slowly(**settings):
        if not tiled.is_pattern:
            return _encode_slowly(aim, tiled, settings)
        settings = without_search(settings)  # or each rung of its ladder would have a search
    return aim.meet(_encoder(codec, tiled, settings, workers), ladder=ladder).data


def error_of_file(codec: Codec, data: bytes, original: Picture, workers: Workers) -> float:
    decoded = decode_picture(codec, read_container(data), workers=workers)
    return visible_error(original, decoded.pixels)


def score_of_file(codec: Codec, data: bytes, original: Picture, workers: Workers) -> float:
    decoded = decode_picture(codec, read_container(data), workers=workers)
    return visible_score(original, decoded.pixels)
