"""Making batches, decisions and pictures in worker processes, ahead of their use."""

import gc
import io
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Generic, Self, TypeVar

import torch
from torch.utils.data import DataLoader, Dataset

from gictorch.codecs.devices import map_tensors
from gictorch.errors import GicError
from gictorch.training.stopping import outlive_one_sigterm

Task = TypeVar("Task")
Item = TypeVar("Item")
_AHEAD = 4  # items for each worker


class _Parcel:
    """An item as bytes. Tensors would go by shared memory, of which a container has only 64 MB."""

    def __init__(self, item: Any) -> None:
        self.file, self.item = io.BytesIO(), None
        torch.save(item, self.file)

    def open(self) -> Any:
        if self.item is None:
            self.file.seek(0)
            self.item = torch.load(self.file, weights_only=False)
        return self.item

    def pin_memory(self) -> Self:
        """A thread of the data loader calls this."""
        self.item = map_tensors(self.open(), torch.Tensor.pin_memory)
        return self


class _Parcels(Dataset[_Parcel]):
    def __init__(self, make: Callable[[Any], Any]) -> None:
        self.make = make

    def __getitem__(self, task: Any) -> _Parcel:
        try:
            return _Parcel(self.make(task))
        except GicError as error:  # the data loader would add a traceback to its message
            return _Parcel(error)


def _as_it_is(parcel: Any) -> Any:
    return parcel


class Loader(Generic[Task, Item]):
    """Calls `make` in `workers` processes, which last until this context ends; or else here."""

    def __init__(self, make: Callable[[Task], Item], workers: int, pinned: bool = False) -> None:
        self.make, self.workers, self.pinned = make, workers, pinned
        self._tasks: Sequence[Task] = ()
        self._loader: DataLoader | None = None
        self._parcels: Iterator[_Parcel] = iter(())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._loader, self._parcels = None, iter(())  # which is how a data loader is stopped

    def __iter__(self) -> Iterator[Task]:
        """It is its data loader's sampler."""
        return iter(self._tasks)

    def _start(self) -> DataLoader:
        gc.collect()  # a forked worker dies if it is the one to free a tensor on a GPU
        return DataLoader(
            _Parcels(self.make),
            batch_size=None,
            sampler=self,
            num_workers=self.workers,
            collate_fn=_as_it_is,
            pin_memory=self.pinned,
            worker_init_fn=outlive_one_sigterm,
            generator=torch.Generator(),
            prefetch_factor=_AHEAD,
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
            if isinstance(item := next(self._parcels).open(), GicError):
                raise item
            yield item
