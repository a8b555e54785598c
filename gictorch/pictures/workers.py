"""Running a picture's tiles on threads."""

import contextlib
import ctypes
import dataclasses
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import TypeVar

from gictorch.rate.quality import check_number

Item = TypeVar("Item")
Result = TypeVar("Result")
_MAX_DEFAULT_TILES = 4  # each holds its own working memory
_MAX_DEFAULT_LIGHT = 16
_MAX_THREADS = 1024


def _release_freed_memory() -> None:
    """glibc keeps what a thread has freed, which after a few tiles is hundreds of megabytes."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))


def usable_cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def in_order(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    threads: int,
    on_exit: Callable[[], None] = lambda: None,
) -> Iterator[Result]:
    """The threads keep only just ahead of the caller. `on_exit` comes before the wait for them."""
    with ThreadPoolExecutor(threads) as pool, contextlib.ExitStack() as stack:
        stack.callback(on_exit)
        running: deque[Future[Result]] = deque()
        for done in range(len(items)):
            for item in items[done + len(running) : done + threads + 1]:
                running.append(pool.submit(work, item))
            yield running.popleft().result()


@dataclasses.dataclass(frozen=True)
class Workers:
    """How tiles are run. `progress` is told how many of how many are done.

    Another thread sets `stop` when it no longer waits for the result.
    """

    threads: int | None = None
    progress: Callable[[int, int], None] | None = None
    stop: threading.Event | None = None

    def check(self) -> None:
        if self.stop and self.stop.is_set():
            raise CancelledError

    def count(self, are_light: bool = False) -> int:
        """By default there are more of those that need little memory."""
        if self.threads is None:
            return min(usable_cores(), _MAX_DEFAULT_LIGHT if are_light else _MAX_DEFAULT_TILES)
        return min(int(check_number("threads", self.threads, 1)), _MAX_THREADS)

    def map(
        self,
        work: Callable[[Item], Result],
        items: Sequence[Item],
        on_exit: Callable[[], None] = lambda: None,
    ) -> Iterator[Result]:
        """Results in order, with few held at once. `on_exit` can stop what threads have begun."""
        threads = self.count()
        self.check()
        if len(items) == 1:
            yield work(items[0])
            return
        # One thread is the caller's own, where Ctrl-C can reach the work.
        results = map(work, items) if threads == 1 else in_order(work, items, threads, on_exit)
        for done, result in enumerate(results, 1):
            self.check()
            _release_freed_memory()
            yield result
            if self.progress:
                self.progress(done, len(items))
