"""Batches whose decisions are made beforehand, on CPUs, and then serve several steps."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import torch

from gictorch.codecs.base_model import CodecModel, Decisions
from gictorch.codecs.devices import on_device
from gictorch.io.packing import pack_module
from gictorch.training.data import Batch
from gictorch.training.deciding import Deciders
from gictorch.training.options import RefineOptions
from gictorch.training.state import State

_TURNS = 4  # batches take turns, so that no step follows one on the same crops


class Replay:
    """Lightning does not look inside it, so its tensors reach the device only once."""

    def __init__(self, batch: Batch, decisions: Decisions) -> None:
        self.batch, self.decisions = batch, decisions


class Place(NamedTuple):
    """Of this process among all."""

    rank: int
    world: int
    device: torch.device


class Replays:
    """The steps that `state` has still to take.

    The weights that decide are those from the last multiple of `decide_every` steps. The state
    keeps them, so that a resumed run decides as an unbroken one would.
    """

    def __init__(
        self,
        model: CodecModel,
        deciders: Deciders,
        options: RefineOptions,
        state: State,
        place: Place,
    ) -> None:
        self.model, self.deciders, self.options = model, deciders, options
        self.state, self.place = state, place
        self.steps = range(state.steps_done, options.steps)

    def __len__(self) -> int:
        return len(self.steps)

    def _batch_number(self, step: int) -> int:
        own = step // (_TURNS * self.options.replays) * _TURNS + step % _TURNS
        return own * self.place.world + self.place.rank

    def _period(self, steps: list[int]) -> Iterator[Replay]:
        if steps[0] % self.options.decide_every == 0 or not self.state.deciding:
            packed = pack_module(self.model)
            self.state.deciding = {name: torch.from_numpy(array) for name, array in packed.items()}
        decide = self.model.decider({k: value.numpy() for k, value in self.state.deciding.items()})
        numbers = list(map(self._batch_number, steps))
        fresh = self.deciders.decided(list(dict.fromkeys(numbers)), decide)
        held: dict[int, Replay] = {}
        for number in numbers:
            if number not in held:
                held = dict(list(held.items())[1 - _TURNS :])
                batch, decisions = next(fresh)
                held[number] = Replay(*on_device((batch, decisions), self.place.device))
            yield held[number]

    def __iter__(self) -> Iterator[Replay]:
        for _, steps in groupby(self.steps, lambda step: step // self.options.decide_every):
            yield from self._period(list(steps))
