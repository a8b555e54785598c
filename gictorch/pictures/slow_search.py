"""Running a codec's slow search on a picture's tiles: with progress, and once for a target."""

import dataclasses
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gictorch.codecs.base import PERCEPTUAL_TUNE, PSNR_TUNE, QUALITY_REACH, Codec, Layers, Writer
from gictorch.pictures.targets import Target
from gictorch.pictures.workers import Workers
from gictorch.rate.quality import MAX_QUALITY, MIN_QUALITY

_PERCENT = 100
_THREADS_FOR_A_TILE = 2  # its search takes that many threads' memory, and torch uses their cores
# What a search usually adds to the single pass's quality, as each target measures that.
_GAINS = {
    PSNR_TUNE: {"psnr": 0.12, "ssimulacra2": 0.08},
    PERCEPTUAL_TUNE: {"psnr": -0.3, "ssimulacra2": 0.4},
}


def without_search(settings: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key not in ("effort", "tune")}


def with_usual_gain(quality: float, target: Target, settings: dict[str, Any]) -> float:
    """Where a search should meet the target that the single pass meets at this quality."""
    gains = _GAINS[settings.get("tune", PSNR_TUNE)]
    gain = sum(own for name, own in gains.items() if getattr(target, name) is not None)
    return min(max(quality - gain, MIN_QUALITY), MAX_QUALITY)


class SlowSearch:
    def __init__(
        self, codec: Codec, tiles: Sequence[np.ndarray], settings: dict[str, Any], workers: Workers
    ) -> None:
        self.codec, self.tiles, self.settings, self.workers = codec, tiles, settings, workers
        at_once = max(1, workers.count() // _THREADS_FOR_A_TILE)
        self._quiet = dataclasses.replace(workers, threads=at_once, progress=None)
        self._searches: dict[float, list[Writer]] = {}

    def _search(self, quality: float, finish: Callable[[Writer], Any]) -> list[Any]:
        area, done, lock = sum(tile.size for tile in self.tiles), 0.0, threading.Lock()
        abandoned = Workers(stop=(stop := threading.Event()))

        def search_tile(tile: np.ndarray) -> Any:
            def advance(share: float) -> None:
                nonlocal done
                self.workers.check()
                abandoned.check()
                with lock:
                    before, done = done, done + share * tile.size / area * _PERCENT
                    if self.workers.progress and round(done) > round(before):
                        self.workers.progress(round(done), _PERCENT)

            (write,) = self.codec.search_tiles([tile], quality, advance=advance, **self.settings)
            return finish(write)

        return list(self._quiet.map(search_tile, self.tiles, on_exit=stop.set))

    def at(self, quality: float) -> list[Layers]:
        return self._search(quality, lambda write: write())

    def near(self, quality: float) -> list[Layers]:
        """From an earlier search, if the quality is within its reach."""
        searched = min(self._searches, key=lambda other: abs(other - quality), default=np.inf)
        if abs(searched - quality) > QUALITY_REACH:
            self._searches[searched := quality] = self._search(quality, lambda write: write)
        return list(
            self._quiet.map(lambda write: write(quality - searched), self._searches[searched])
        )
