"""Pictures of a codec whose whole files the C core writes and reads, as it does for C programs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gictorch.codecs.base import PERCEPTUAL_TUNE, CoreCodec, FileRequest
from gictorch.io.chunks import metadata_bodies
from gictorch.io.container import Container
from gictorch.io.picture import Picture
from gictorch.io.tiles import tile_count
from gictorch.native import core
from gictorch.pictures.targets import Target, assured_score
from gictorch.pictures.visible import visible_score
from gictorch.pictures.workers import Workers


def _reporter(workers: Workers, tiles: int) -> Callable[[float], None]:
    """Progress counts tiles, and so a small picture shows none."""
    told = 0

    def report(share: float) -> None:
        nonlocal told
        workers.check()
        if workers.progress and tiles > 1 and int(share * tiles) > told:
            workers.progress(told := int(share * tiles), tiles)

    return report


def write_in_core(
    codec: CoreCodec,
    picture: Picture,
    target: Target,
    settings: dict[str, Any],
    workers: Workers,
    tile: int,
) -> bytes:
    def score(decoded: bytearray) -> float:
        pixels = np.frombuffer(decoded, np.uint8).reshape(picture.pixels.shape)
        return assured_score(visible_score(picture, pixels))

    workers.check()
    is_tuned = settings.get("tune") == PERCEPTUAL_TUNE
    tune = core.GIC_TUNE_PERCEPTUAL if is_tuned else core.GIC_TUNE_PSNR
    outcome = codec.write_file(
        picture.samples(),
        metadata_bodies(picture),
        FileRequest(*target.for_core(), target.plain_quality, tune, tile, score),
        _reporter(workers, tile_count(len(picture.pixels), picture.pixels.shape[1], tile)),
        threads=workers.count(are_light=True),
        **settings,
    )
    return target.require_met(*outcome).data


def read_in_core(
    codec: CoreCodec, container: Container, workers: Workers, fast: bool
) -> tuple[np.ndarray, np.ndarray | None]:
    """The colour and the alpha."""
    header = container.header
    samples = np.empty((header.height, header.width, header.channels + header.alpha), np.uint8)
    report = _reporter(workers, tile_count(header.height, header.width, header.tile))
    codec.read_file(container.data, samples, fast, workers.count(are_light=True), report)
    return (samples[..., :-1], samples[..., -1]) if header.alpha else (samples, None)
