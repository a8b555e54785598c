"""Results on standard output, whole or with an error; messages on standard error."""

import contextlib
import io
import os
import sys
from collections.abc import Iterator

from gictorch.errors import GicError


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
