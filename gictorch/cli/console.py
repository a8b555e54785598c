"""Messages and progress on standard error, which leaves standard output to results and pipes."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

_SECONDS_BETWEEN_LINES = 20


def complain(message: str) -> None:
    print(f"gictorch: {message}", file=sys.stderr, flush=True)


@contextlib.contextmanager
def progress_display() -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal, or a line now and then in a log. It takes a label, done and total."""
    bar, last_line, tasks = None, -float("inf"), {}

    def update(label: str, done: int, total: int) -> None:
        nonlocal bar, last_line
        if sys.stderr.isatty():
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
                tasks[label] = bar.add_task(escape(label))
            bar.update(tasks[label], completed=done, total=total)
        elif done == total or time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            print(f"{label}: {done}/{total}", file=sys.stderr, flush=True)

    try:
        yield update
    finally:
        if bar is not None:
            bar.stop()
