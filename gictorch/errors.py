"""The errors that bad input causes, and the notices that are not errors."""

import warnings
from collections.abc import Callable

Notify = Callable[[str], None]  # takes a notice


class GicError(Exception):
    """Base of every error that bad input causes. The message is one line and names the cause."""

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(message.splitlines()))


class ImageError(GicError):
    """A picture cannot be read."""


class FormatError(GicError):
    """A `.gic` file is cut, altered or not one at all."""


class CheckpointError(GicError):
    """Weights cannot be read, or are not the ones that a file needs."""


class OptionError(GicError):
    """An argument or a recipe key is unknown or out of range."""


class TargetError(GicError):
    """No quality reaches the rate, size, PSNR or score asked for."""


class Interrupted(KeyboardInterrupt):
    """A signal stopped a run, which has saved its state."""

    def __init__(self, message: str, signal_number: int) -> None:
        super().__init__(message)
        self.signal_number = signal_number


class GicWarning(UserWarning):
    """The work was done, with a loss or a caveat that the caller should know of."""


def warn(notice: str) -> None:
    warnings.warn(notice, GicWarning, stacklevel=2)


def keep_quiet(notice: str) -> None:
    """For a notice that the caller has had already, or has no use for."""


def explain(fault: Exception) -> str:
    """A line about an exception that no check foresaw."""
    if isinstance(fault, ModuleNotFoundError):
        package = str(fault.name).partition(".")[0]
        return f"this needs {package}, which is not installed; `pip install .` in a clone adds it"
    return "out of memory" if isinstance(fault, MemoryError) else f"{type(fault).__name__}: {fault}"
