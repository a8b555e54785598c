"""Results on standard output, whole or with an error; messages and progress on standard error."""

import contextlib
import io
import os
import sys
import time
from collections.abc import Callable, Iterator
from importlib.util import find_spec

from gictorch.errors import GicError

_SECONDS_BETWEEN_LINES = 20


def complain(message: str) -> None:
    print(f"gictorch: {message}", file=sys.stderr, flush=True)


def write_output(data: bytes) -> None:
    """Send these bytes, and all text before them, to standard output."""
    try:
        sys.stdout.flush()
        if data:
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()
    except OSError as cause:
        # Or Python would try what is left once more as it exits, and print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(cause, BrokenPipeError):
            raise
        raise GicError(f"standard output: cannot write: {cause.strerror}") from None


@contextlib.contextmanager
def whole_output() -> Iterator[None]:
    """Within this, standard output takes all that it is given or raises.

    Under `python -u` it has no buffer, and it is the buffer that completes a short write.
    """
    with contextlib.ExitStack() as stack:
        if isinstance(raw := getattr(sys.stdout, "buffer", None), io.RawIOBase):
            buffered = io.TextIOWrapper(
                io.BufferedWriter(raw), sys.stdout.encoding, sys.stdout.errors, line_buffering=True
            )
            stack.callback(lambda: buffered.detach().detach())  # which leaves `raw` open
            stack.enter_context(contextlib.redirect_stdout(buffered))
        if sys.stdout is not None:
            stack.callback(write_output, b"")
        yield


@contextlib.contextmanager
def progress_display() -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal, or a line now and then in a log. It takes a label, done and total."""
    bar, last_line, tasks = None, -float("inf"), {}

    def update(label: str, done: int, total: int) -> None:
        nonlocal bar, last_line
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
