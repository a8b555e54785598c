"""The closed-form fit: rounds of batches, sharded over processes, whose statistics are summed."""

from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import Any

import torch
from lightning.fabric import Fabric
from torch import Tensor

from gictorch.codecs.base_model import CodecModel, Decisions
from gictorch.codecs.devices import on_device
from gictorch.fitting.statistics import fit_round
from gictorch.training.data import Batch
from gictorch.training.deciding import Deciders
from gictorch.training.hardware import share_first_weights
from gictorch.training.options import FitOptions
from gictorch.training.state import State


def fit_rounds(
    fabric: Fabric,
    model: CodecModel,
    deciders: Deciders,
    options: FitOptions,
    rounds: int,
    state: State,
    settled: Collection[str] = (),
    before_batch: Callable[[], None] = lambda: None,
) -> Iterator[None]:
    """Fit `model` in place, yielding each time that `state` has moved on by a round.

    Every process calls `before_batch` equally often. If it raises, the round leaves no trace.
    """
    count = max(options.batches, fabric.world_size)

    def run_batch(batch: Batch, decisions: Decisions) -> None:
        pixels, decisions = on_device((batch.pixels, decisions), fabric.device)
        model.code(pixels, batch.qualities, decisions)

    def shard() -> Iterator[tuple[int, Callable[[], None]]]:
        own = range(fabric.global_rank, count, fabric.world_size)
        numbers = [state.rounds_done * count + index for index in own]
        decided = deciders.decided(numbers, model.fit_decider() if deciders.workers else None)
        for first in range(0, count, fabric.world_size):
            before_batch()
            if (index := first + fabric.global_rank) < count:
                yield index, partial(run_batch, *next(decided))

    def reduce(value: Tensor) -> Any:
        if fabric.world_size > 1:
            torch.distributed.all_reduce(value := value.contiguous())
        return value

    while state.rounds_done < rounds:
        number = state.first_round + state.rounds_done
        memory = min(options.memory, number / (number + 8))  # early rounds are soon out of date
        state.statistics = fit_round(
            model, shard(), count, number, state.seed, state.statistics, memory, reduce, settled
        )
        model.end_round()
        if fabric.world_size > 1:
            share_first_weights(model)  # solvers may round differently on different machines
        state.rounds_done += 1
        yield
