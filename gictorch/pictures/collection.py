"""A caller's collection of images to files, going on past the ones that fail."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from gictorch.codecs.base import Codec
from gictorch.errors import (
    CheckpointError,
    GicError,
    ImageError,
    Notify,
    OptionError,
    explain,
    warn,
)
from gictorch.io.picture import Picture
from gictorch.pictures.batches import encode_pictures
from gictorch.pictures.targets import Target
from gictorch.pictures.workers import Workers, in_order


def listed_images(images: Any) -> list[Any]:
    is_one = isinstance(images, str | bytes | bytearray | memoryview) or hasattr(images, "read")
    if is_one or not isinstance(images, Iterable) or getattr(images, "ndim", 4) != 4:
        what = f"shape {tuple(images.shape)}" if hasattr(images, "shape") else type(images).__name__
        raise ImageError(f"expected a list of pictures, or a batch with four axes, not {what}")
    if "torch" in sys.modules and isinstance(images, sys.modules["torch"].Tensor):
        images = images.detach().cpu()  # in one transfer
    return list(images)


def encode_collection(
    codec: Codec,
    images: list[Any],
    read: Callable[[Any, Notify], Picture],
    target: Target,
    settings: dict[str, Any],
    workers: Workers,
) -> list[bytes | None]:
    """A picture that fails is named in a notice, and has None in place of its file."""

    def tell(number: int, text: str) -> None:
        path = f"{images[number]}: " * isinstance(images[number], str | os.PathLike)
        warn(f"picture {number}: {path}{text.removeprefix(path)}")

    def fail(number: int, error: Exception) -> None:
        if isinstance(error, OptionError | CheckpointError):
            raise error  # every picture would meet it
        tell(number, f"{error if isinstance(error, GicError) else explain(error)}; it has no file")

    def attempt(image: Any) -> tuple[Picture | Exception, list[str]]:
        notices: list[str] = []
        try:
            return read(image, notices.append), notices
        except Exception as error:
            return error, notices

    def readable() -> Iterator[tuple[int, Picture]]:
        for number, (outcome, notices) in enumerate(in_order(attempt, images, workers.count())):
            for notice in notices:
                tell(number, notice)
            if isinstance(outcome, Picture):
                yield number, outcome
            else:
                fail(number, outcome)

    files: list[bytes | None] = [None] * len(images)
    for number, result in encode_pictures(codec, readable(), target, settings, workers):
        try:
            files[number] = result()
        except Exception as error:
            fail(number, error)
    return files
