"""The errors that bad input causes, and the notices that are not errors."""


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
    """No quality reaches the rate, size or PSNR asked for."""


class GicWarning(UserWarning):
    """The work was done, with a loss or a caveat that the caller should know of."""
