"""Progress on standard error: a bar on a terminal, or a line now and then in a log."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from datetime import timedelta
from importlib.util import find_spec

_SECONDS_BETWEEN_LINES = 20
_SECONDS_TO_SECOND_LINE = 1  # where a line has a speed. Each later gap is twice as long


class _Meter:
    """One phase's speed, from one of its lines to the next. A unit of work has so many `pixels`."""

    def __init__(self, since: float, pixels: int = 0, done: int = 0) -> None:
        self.since, self.pixels, self.done = since, pixels, done
        self.gap, self.speed, self.left = 0.0, "", ""

    def read(self, now: float, done: int, total: int) -> bool:
        """Whether a line is due. If so, `speed` and `left` are brought up to date."""
        if done < total and now - self.since < self.gap:
            return False
        if self.pixels and done > self.done and now > self.since:
            rate = (done - self.done) / (now - self.since)
            self.speed = f", {rate * self.pixels / 1e6:.2f} megapixels a second"
            self.left = f", {timedelta(seconds=round((total - done) / rate))} left" * (done < total)
        least = _SECONDS_TO_SECOND_LINE if self.pixels else _SECONDS_BETWEEN_LINES
        self.gap = min(max(2 * self.gap, least), _SECONDS_BETWEEN_LINES)
        self.since, self.done = now, done
        return True


@contextlib.contextmanager
def progress_display(
    pace: Mapping[str, tuple[int, int]] | None = None,
) -> Iterator[Callable[[str, int, int], None]]:
    """It takes a label, done and total.

    A label in `pace`, which has the pixels in a unit and the units done before, shows its speed.
    A total of 0 shows nothing, and says that the next label's work starts now.
    """
    bar, latest, meters, tasks = None, time.monotonic(), dict[str, _Meter](), {}

    def update(label: str, done: int, total: int) -> None:
        nonlocal bar, latest
        if not total:
            latest = time.monotonic()
            return
        meter = meters.setdefault(label, _Meter(latest, *(pace or {}).get(label, ())))
        is_due = meter.read(latest := time.monotonic(), done, total)
        if sys.stderr.isatty() and find_spec("rich"):
            from rich.console import Console
            from rich.markup import escape
            from rich.progress import Progress

            if bar is None:
                on_terminal = sys.stdout.isatty()
                bar = Progress(
                    console=Console(stderr=True), transient=True, redirect_stdout=on_terminal
                )
                bar.start()
            if label not in tasks:
                tasks[label] = bar.add_task("")
            text = escape(label + meter.speed)
            bar.update(tasks[label], completed=done, total=total, description=text)
        elif is_due:
            print(f"{label}: {done}/{total}{meter.speed}{meter.left}", file=sys.stderr, flush=True)

    try:
        yield update
    finally:
        if bar is not None:
            bar.stop()
