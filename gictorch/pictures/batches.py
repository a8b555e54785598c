"""Many pictures to files: searched together on a device, or else side by side on threads."""

import contextlib
import dataclasses
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from math import ceil
from typing import Any, Generic, TypeVar

import numpy as np

from gictorch.codecs.base import Codec, Layers, Writer
from gictorch.errors import OptionError, explain, warn
from gictorch.io.picture import Picture
from gictorch.io.tiles import DEFAULT_TILE
from gictorch.pictures import encoding
from gictorch.pictures.encoding import Tiled
from gictorch.pictures.targets import Target
from gictorch.pictures.workers import Workers

Key = TypeVar("Key")
Result = TypeVar("Result")
Finish = Callable[[Picture, bytes, Workers], Result]
_MOST_PICTURES = 1024  # that are held at once
_AREA_FOR_A_THREAD = 1 << 21


def in_groups(
    pictures: Iterable[tuple[Key, Picture]], area: int
) -> Iterator[list[tuple[Key, Picture]]]:
    """Each group ends with the picture that brings it to this area."""
    group, held = [], 0
    for key, picture in pictures:
        group.append((key, picture))
        if (held := held + picture.area) >= area or len(group) == _MOST_PICTURES:
            yield group
            group, held = [], 0
    if group:
        yield group


@dataclasses.dataclass
class _Batcher(Generic[Result]):
    codec: Codec
    target: Target
    settings: dict[str, Any]
    workers: Workers
    finish: Finish[Result]
    pool: ThreadPoolExecutor
    stop: threading.Event = dataclasses.field(default_factory=threading.Event)

    def _submit(self, work: Callable[..., Result], *arguments: Any) -> Callable[[], Result]:
        """Ctrl-C during the wait for one result stops the work on all."""
        future = self.pool.submit(work, *arguments)

        def result() -> Result:
            try:
                return future.result()
            except KeyboardInterrupt:
                self.stop.set()
                raise

        return result

    def _alone(self, picture: Picture, workers: Workers) -> Result:
        data = encoding.encode_picture(self.codec, picture, self.target, self.settings, workers)
        return self.finish(picture, data, workers)

    def _in_turn(self, picture: Picture) -> Callable[[], Result]:
        """It is coded when its result is asked for, with all threads and no other picture."""
        return partial(self._alone, picture, self.workers)

    def side_by_side(self, pictures: list[Picture], threads: int) -> list[Callable[[], Result]]:
        """A picture of several tiles has work for all threads, and would take their memory."""
        share = Workers(max(1, threads // len(pictures)), stop=self.stop)
        return [
            self._in_turn(picture)
            if len(pictures) == 1 or max(picture.pixels.shape) > DEFAULT_TILE
            else self._submit(self._alone, picture, share)
            for picture in pictures
        ]

    def _writers(self, tiles: Sequence[np.ndarray]) -> list[Writer]:
        """If the search fails there are none. Each picture then meets its own error, alone."""
        try:
            return self.codec.search_tiles(tiles, self.target.plain_quality, **self.settings)
        except OptionError:
            raise
        except Exception as fault:
            warn(f"a batch failed, so its pictures are coded one at a time: {explain(fault)}")
            return []

    def _searched(self, pictures: list[Tiled]) -> dict[tuple[int, int], Future[Layers]]:
        """By the numbers of the picture and the tile. Threads write while the search goes on."""
        alike, written = defaultdict(list), dict[tuple[int, int], Future[Layers]]()
        for number, tiled in enumerate(pictures):
            for index, tile in enumerate(tiled.tiles()):
                alike[tile.shape].append(((number, index), tile))
        for (height, width, _), all_alike in alike.items():
            most = ceil(self.codec.batch_area / (height * width))
            count = ceil(len(all_alike) / most)
            for first in range(count):
                keys, tiles = zip(*all_alike[first::count])
                written.update(zip(keys, map(self.pool.submit, self._writers(tiles))))
        return written

    def _joined(self, tiled: Tiled, tiles: list[Future[Layers]]) -> Result:
        data = tiled.file_of([tile.result() for tile in tiles], self.target.plain_quality)
        return self.finish(tiled.picture, data, Workers(1, stop=self.stop))

    def together(self, pictures: list[Picture]) -> list[Callable[[], Result]]:
        results, plain = list(map(self._in_turn, pictures)), dict[int, Tiled]()
        for place, picture in enumerate(pictures):
            with contextlib.suppress(Exception):  # its turn will raise this again
                tiled = Tiled(self.codec, picture, self.settings)
                if not tiled.is_pattern:
                    plain[place] = tiled
        written = self._searched(list(plain.values()))
        for number, (place, tiled) in enumerate(plain.items()):
            keys = [(number, index) for index in range(len(tiled.windows))]
            if all(key in written for key in keys):
                # Its tiles are ahead of it in the queue, so waiting for them holds none up.
                tiles = [written[key] for key in keys]
                results[place] = self._submit(self._joined, tiled, tiles)
        return results


def _file_alone(picture: Picture, data: bytes, workers: Workers) -> Any:
    return data


def encode_pictures(
    codec: Codec,
    pictures: Iterable[tuple[Key, Picture]],
    target: Target,
    settings: dict[str, Any] | None = None,
    workers: Workers | None = None,
    finish: Finish[Any] = _file_alone,
) -> Iterator[tuple[Key, Callable[[], Any]]]:
    """Each picture's key, in order, with a function that gives its file or raises its error.

    `finish` makes something else of a picture and its file, on the same threads.
    """
    workers, settings = workers or Workers(), encoding.checked_settings(codec, settings or {})
    is_together = codec.batch_area > 0 and not target.needs_search
    threads = workers.count(are_light=is_together or codec.threads_in_a_tile)
    pool = ThreadPoolExecutor(threads)
    batcher = _Batcher(codec, target, settings, workers, finish, pool)
    area = codec.batch_area if is_together else _AREA_FOR_A_THREAD * threads * (threads > 1)
    under_way: list[tuple[Key, Callable[[], Any]]] = []
    try:
        for group in in_groups(pictures, area):
            keys, own = [key for key, _ in group], [picture for _, picture in group]
            if is_together:  # the last group is written while this one is searched
                written, under_way = under_way, list(zip(keys, batcher.together(own)))
                yield from written
            else:
                yield from zip(keys, batcher.side_by_side(own, threads))
        yield from under_way
    except BaseException:
        batcher.stop.set()
        pool.shutdown(wait=False, cancel_futures=True)
        raise
    pool.shutdown(wait=False)
