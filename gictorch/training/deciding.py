"""Batches together with the decisions that a CPU makes for them, from a pool of workers."""

import pickle
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial

from gictorch.codecs.base_model import Decide, Decisions
from gictorch.training.data import Batch, Batches
from gictorch.training.loading import Loader

_Task = tuple[int, Decide | bytes | None]
_unpickled = lru_cache(maxsize=1)(pickle.loads)  # weights take a while to load


def _decided(batches: Batches, task: _Task) -> tuple[Batch, Decisions]:
    number, decide = task
    batch, decide = batches[number], _unpickled(decide) if isinstance(decide, bytes) else decide
    return batch, decide(*batch) if decide else {}


class Deciders(Loader[_Task, tuple[Batch, Decisions]]):
    def __init__(self, batches: Batches) -> None:
        super().__init__(partial(_decided, batches), batches.options.workers)

    def decided(
        self, numbers: Sequence[int], decide: Decide | None
    ) -> Iterator[tuple[Batch, Decisions]]:
        """Without `decide`, the decisions are left to the model."""
        sent = pickle.dumps(decide) if self.workers else decide
        return self.map([(number, sent) for number in numbers])
