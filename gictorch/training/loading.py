"""Making batches, decisions and pictures in worker processes, ahead of their use."""

import contextlib
import gc
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, Self, TypeVar

import torch
from torch.utils.data import DataLoader, Dataset

from gictorch.codecs.devices import map_tensors
from gictorch.errors import GicError
from gictorch.training.stopping import outlive_one_sigterm

Task = TypeVar("Task")
Item = TypeVar("Item")
_AHEAD, _LEAST_AHEAD = 2, 4  # items for each worker, and in all: replays take several at once


class _Parcel:
    """An item on its way from a worker, in a temporary file.

    A container has only 64 MB of shared memory, and a pipe is slower than the work itself.
    """

    def __init__(self, item: Any, folder: str) -> None:
        self.item = None
        with tempfile.NamedTemporaryFile(dir=folder, delete=False) as file:
            self.path = file.name
            torch.save(item, file)

    def open(self) -> Any:
        if self.item is None:
            self.item = torch.load(self.path, weights_only=False, mmap=os.name == "posix")
            os.remove(self.path)  # which Windows would refuse while it is mapped
        return self.item

    def pin_memory(self) -> Self:
        """A thread of the data loader calls this."""
        self.item = map_tensors(self.open(), torch.Tensor.pin_memory)
        return self


class _Parcels(Dataset[_Parcel | GicError]):
    """Errors are returned, since the data loader would add a traceback to their messages."""

    def __init__(self, make: Callable[[Any], Any], folder: str) -> None:
        self.make, self.folder = make, folder

    def __getitem__(self, task: Any) -> _Parcel | GicError:
        try:
            item = self.make(task)
        except GicError as error:
            return error
        try:
            return _Parcel(item, self.folder)
        except (OSError, RuntimeError) as cause:
            return GicError(f"workers cannot write in {self.folder} ({cause}); set TMPDIR")


def _as_it_is(parcel: Any) -> Any:
    return parcel


class Loader(Generic[Task, Item]):
    """Calls `make` in `workers` processes, which last until this context ends; or else here."""

    def __init__(self, make: Callable[[Task], Item], workers: int, pinned: bool = False) -> None:
        self.make, self.workers, self.pinned = make, workers, pinned
        self._tasks: Sequence[Task] = ()
        self._loader: DataLoader | None = None
        self._leaving = contextlib.ExitStack()
        self._parcels: Iterator[_Parcel | GicError] = iter(())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._loader, self._parcels = None, iter(())  # which is how a data loader is stopped
        self._leaving.close()

    def __iter__(self) -> Iterator[Task]:
        """It is its data loader's sampler."""
        return iter(self._tasks)

    def _start(self) -> DataLoader:
        folder = tempfile.TemporaryDirectory(prefix="gictorch-", ignore_cleanup_errors=True)
        gc.collect()  # a forked worker dies if it is the one to free a tensor on a GPU
        return DataLoader(
            _Parcels(self.make, self._leaving.enter_context(folder)),
            batch_size=None,
            sampler=self,
            num_workers=self.workers,
            collate_fn=_as_it_is,
            pin_memory=self.pinned,
            worker_init_fn=outlive_one_sigterm,
            generator=torch.Generator(),
            prefetch_factor=max(_AHEAD, -(-_LEAST_AHEAD // self.workers)),
            persistent_workers=True,
        )

    def map(self, tasks: Sequence[Task]) -> Iterator[Item]:
        """The items in order. A later call ends this one."""
        if not self.workers:
            yield from map(self.make, tasks)
            return
        self._tasks = tasks
        if self._loader is None:
            self._loader = self._start()
        self._parcels = iter(self._loader)
        for _ in tasks:
            if isinstance(parcel := next(self._parcels), GicError):
                raise parcel
            yield parcel.open()
