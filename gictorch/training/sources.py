"""From what a user gives as training data to its pictures: folders, or a torch Dataset."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gictorch.errors import ImageError, Notify, OptionError
from gictorch.io.images import find_images, read_picture
from gictorch.io.imports import blaming
from gictorch.io.locations import sample_files
from gictorch.training.shares import read_shares


@dataclass(frozen=True, eq=False, slots=True)
class Item:
    """One of a Dataset's: a picture, a tuple that starts with one, or a dict with an "image"."""

    dataset: Any
    number: int

    def pixels(self, notify: Notify) -> np.ndarray:
        """A fault ends the run, since the next item most likely has it too."""
        with blaming(name := f"item {self.number} of the data set"):
            found = self.dataset[self.number]
            if isinstance(found, Mapping):
                found = found["image"]
            elif isinstance(found, tuple | list):
                found = found[0]
        try:
            return read_picture(found, notify=notify).rgb()
        except ImageError as error:
            raise OptionError(f"{name}: {error}") from None


Entry = Path | Item


class Source(NamedTuple):
    """A folder's sorted files, which are split by themselves. All sources' shares add up to 1."""

    files: Sequence[Entry]
    share: float


def sources_of(data: Any) -> list[Source]:
    """None gives the samples. A folder may end in `:SHARE`."""
    if data is None:
        return [Source(sample_files(), 1.0)]
    data = [data] if isinstance(data, str | os.PathLike) else data
    if not (hasattr(data, "__len__") and hasattr(data, "__getitem__")):
        raise OptionError(
            "the data must be a folder, a list of folders, or a Dataset with a length and "
            f"numbered items, not {type(data).__name__}"
        )
    if not len(data):
        raise OptionError("the data set is empty")
    if not (isinstance(data, list | tuple) and all(isinstance(d, str | os.PathLike) for d in data)):
        return [Source([Item(data, number) for number in range(len(data))], 1.0)]
    if len(data) > 1 and all(map(os.path.isfile, data)):
        return [Source([*map(Path, data)], 1.0)]
    shares = read_shares([*map(os.fspath, data)])
    return [Source(find_images(folder), share) for folder, share in shares]
