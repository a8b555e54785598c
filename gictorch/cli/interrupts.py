"""Making Ctrl-C end a command, wherever it lands."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

from gictorch.cli.console import complain
from gictorch.kernels.compiling import is_compiling

INTERRUPTED = 128 + signal.SIGINT
_SHOW_CURSOR = "\x1b[?25h\n"  # which a progress bar hides


def _leave_at_once() -> None:
    with contextlib.suppress(OSError, RuntimeError):
        sys.stdout.flush()
        sys.stderr.write(_SHOW_CURSOR * sys.stderr.isatty())
        complain("interrupted")
    os._exit(INTERRUPTED)


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """Ctrl-C leaves this as a KeyboardInterrupt, or else ends the process.

    The compiler would swallow that exception, and nothing can stop it in another thread. No output
    is half written while it runs.
    """
    usual, report, pressed = signal.getsignal(signal.SIGINT), sys.unraisablehook, False
    in_main_thread = threading.current_thread() is threading.main_thread()
    if usual is not signal.default_int_handler or not in_main_thread:
        yield
        return

    def on_interrupt(*details: Any) -> None:
        nonlocal pressed
        if pressed or is_compiling():
            _leave_at_once()
        pressed = True
        raise KeyboardInterrupt

    def on_swallowed(swallowed: Any) -> None:
        if swallowed.exc_type is KeyboardInterrupt:
            _leave_at_once()
        report(swallowed)

    signal.signal(signal.SIGINT, on_interrupt)
    sys.unraisablehook = on_swallowed
    try:
        yield
    except (Exception, SystemExit):
        if pressed:  # a library has made another error of it
            raise KeyboardInterrupt from None
        raise
    finally:
        signal.signal(signal.SIGINT, usual)
        sys.unraisablehook = report
