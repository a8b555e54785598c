"""Closed-form fitting in rounds: modules gather sums as data passes through, then solve.

Sums add across batches and processes, so a fit streams its data and shards it without change.
"""

from collections.abc import Callable, Collection, Iterable
from typing import Any, Self

import torch
from torch import Tensor, nn

Reduce = Callable[[Tensor], Tensor]


class Statistics:
    """What one module gathers in one round. Every process must gather under the same names."""

    def __init__(self, round_number: int, seed: int, past: dict[str, Tensor] | None = None) -> None:
        self.round, self.batch = round_number, 0
        self.past = past or {}  # the sums that the last round left
        self.generator = torch.Generator().manual_seed(seed * 100_003 + round_number)
        self.sums: dict[str, Tensor] = {}
        self.samples: dict[str, Tensor] = {}
        self._kept: dict[str, list[tuple[int, Tensor]]] = {}

    def __getitem__(self, name: str) -> Tensor:
        return self.sums[name]

    def add(self, name: str, value: Tensor) -> None:
        if name in self.sums:
            self.sums[name] += value.detach()
        else:
            self.sums[name] = value.detach().to(torch.float64, copy=True)

    def batch_generator(self) -> torch.Generator:
        """The same whichever process has this batch."""
        return torch.Generator().manual_seed(self.generator.initial_seed() * 1009 + self.batch)

    def pick(self, count: int, limit: int) -> Tensor:
        """At most `limit` of `count` indices."""
        if count <= limit:
            return torch.arange(count)
        return torch.randint(count, (limit,), generator=self.batch_generator())

    def keep(self, name: str, rows: Tensor, limit: int) -> None:
        """Keep a bounded sample of rows, for what no sum can stand for."""
        picked = rows.detach()[self.pick(len(rows), limit).to(rows.device)]
        self._kept.setdefault(name, []).append((self.batch, picked))

    def merge(self, batches: int, reduce: Reduce) -> None:
        """Join all processes' sums and samples, leaving the same on each."""
        self.sums = {name: reduce(self.sums[name]) for name in sorted(self.sums)}
        for name, pieces in sorted(self._kept.items()):
            counts = torch.zeros(batches, dtype=torch.long, device=pieces[0][1].device)
            for batch, rows in pieces:
                counts[batch] += len(rows)
            counts = reduce(counts)
            starts = (counts.cumsum(0) - counts).tolist()
            joined = pieces[0][1].new_zeros(int(counts.sum()), *pieces[0][1].shape[1:])
            for batch, rows in pieces:
                joined[starts[batch] : starts[batch] + len(rows)] = rows
                starts[batch] += len(rows)
            self.samples[name] = reduce(joined)
        self._kept = {}


class Fitted(nn.Module):
    """A module that gathers into `statistics` during `forward`, whenever that is not None."""

    statistics: Statistics | None = None

    def solve(self, statistics: Statistics) -> None:
        raise NotImplementedError

    def fit(self, *inputs: Any, rounds: int = 1, seed: int = 0) -> Self:
        """Fit this module alone, to the inputs that `forward` takes."""
        for number in range(rounds):
            fit_round(self, [(0, lambda: self(*inputs))], 1, number, seed)
        return self


def sums_of(module: str, totals: dict[str, Tensor]) -> dict[str, Tensor]:
    """One module's part of what `fit_round` returns."""
    prefix = f"{module}/"
    return {key.removeprefix(prefix): v for key, v in totals.items() if key.startswith(prefix)}


@torch.no_grad()
def fit_round(
    root: nn.Module,
    shard: Iterable[tuple[int, Callable[[], Any]]],
    batches: int,
    round_number: int,
    seed: int,
    past: dict[str, Tensor] | None = None,
    memory: float = 0.0,
    reduce: Reduce = lambda value: value,
    settled: Collection[str] = (),
) -> dict[str, Tensor]:
    """Run this process's numbered batches, then solve every fitted module under `root`.

    Returns the sums, which the next round takes as `past` and adds in with weight `memory`.
    A module whose parameters are all named in `settled` is left alone.
    """
    modules = {
        name: module
        for name, module in root.named_modules()
        if isinstance(module, Fitted)
        and not all(key in settled for key, _ in module.named_parameters(name))
    }
    gathered = {name: Statistics(round_number, seed, sums_of(name, past or {})) for name in modules}
    was_training = root.training
    root.eval()
    try:
        for name, module in modules.items():
            module.statistics = gathered[name]
        for number, run_batch in shard:
            for statistics in gathered.values():
                statistics.batch = number
            run_batch()
    finally:
        root.train(was_training)
        for module in modules.values():
            module.statistics = None
    totals = {}
    for name, statistics in gathered.items():
        statistics.merge(batches, reduce)
        for key, value in statistics.sums.items():
            if key in statistics.past:
                value += memory * statistics.past[key].to(value.device)
            totals[f"{name}/{key}"] = value
        if statistics.sums or statistics.samples:
            modules[name].solve(statistics)
    return totals
