"""The network that gives each vector's probabilities, from all that the decoder has by then."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from gictorch.codecs.cascade.dense.layout import AC, NEIGHBOURS, NETWORK_BITS
from gictorch.codecs.cascade.dense.model.amounts import Amounts
from gictorch.codecs.cascade.dense.model.places import Places, columns
from gictorch.codecs.cascade.dense.model.points import BITS_PER_NAT, scale_row
from gictorch.codecs.cascade.dense.model.tilts import Clues, GatedTilts
from gictorch.entropy.range_coder import PRECISION
from gictorch.fitting.descent import descend
from gictorch.fitting.statistics import Fitted, Statistics
from gictorch.transforms.filters import Filter, Stencil, Taps

_FIT_ROWS, _FIT_BATCH, _FIT_RATE = 4096, 512, 0.03
_MOST_NATS = PRECISION / BITS_PER_NAT  # that a file spends on one symbol


class Odds(NamedTuple):
    """The network's outputs: two for every place, and the others for the M places asked for."""

    hidden: Tensor  # B×units×h×w
    coded: Tensor  # B×1×h×w log-odds that the vector is not zero
    mode_bits: Tensor  # modes×M, without zero: the bits beyond those of zero, the flag's included
    scales: Tensor  # 3×M rows of the token table
    tilts: Tensor  # 3×M
    couplings: Tensor | None = None  # 3×M: what the earlier axes' signs add to the tilts


class ContextNetwork(Fitted):
    """One layer of rectified units. They see the predictor's features, the parent place's units,
    and the sizes of the parent's values and of six neighbours'. Tilts are linear in the neighbours.

    `sizes` has a typical Σ|value| for each mode but zero, from which the first odds are guessed.
    """

    gated: GatedTilts | None

    def __init__(self, units: int, features: int, sizes: Tensor, has_parent: bool) -> None:
        super().__init__()

        def averaging(*shape: int) -> Tensor:
            return 0.05 + 0.05 * torch.randn(units, *shape)

        weight, bias = 0.15 * torch.randn(units, features, 1, 1), torch.full([units], 0.1)
        self.from_features = Filter(weight + 0.3 / features, NETWORK_BITS, 0.5, bias)
        parent = torch.cat([averaging(AC, 1, 1), 0.02 * torch.randn(units, units, 1, 1)], 1)
        self.from_parent = Filter(parent, NETWORK_BITS, 0.5) if has_parent else None
        self.from_neighbours = Stencil(
            averaging(AC, len(NEIGHBOURS)), Taps(NEIGHBOURS), NETWORK_BITS, 0.5
        )
        self.tilt = Stencil(
            torch.zeros(AC, AC, len(NEIGHBOURS)), Taps(NEIGHBOURS), NETWORK_BITS, 0.5
        )
        flag = torch.full([1, units, 1, 1], 4 / units)
        self.flag = Filter(flag, NETWORK_BITS, 0.7, torch.tensor([-5.0]))
        slopes = torch.cat([torch.full([AC], 3.2), 0.8 * (sizes - 1)]) / units
        starts = torch.cat([torch.full([AC], 3.0), -1.4 * sizes])
        self.head = Filter(
            slopes.view(-1, 1, 1, 1).repeat(1, units, 1, 1), NETWORK_BITS, 0.7, starts
        )
        self.gated = None

    def add_gated_tilts(self, filters: int, units: int, clues: int) -> None:
        outputs, contexts = self.head.weight.shape[:2]
        self.gated = GatedTilts(filters, units, contexts, clues, outputs)

    def macs_per_place(self) -> float:
        inherited = 0 if self.from_parent is None else self.from_parent.weight.numel() / 4
        return self.from_features.weight.numel() + self.flag.weight.numel() + inherited

    def macs_per_vector(self) -> int:
        """A vector that is zero adds nothing to its neighbours' units, and needs no head."""
        parts = self.from_neighbours, self.tilt, self.head
        gated = self.gated.macs_per_vector() if self.gated else 0
        return sum(part.weight.numel() for part in parts) + AC * len(self.head.weight) + gated

    def start(self, features: Tensor, parent: Tensor | None) -> Tensor:
        """The part of the units' sums that this level's own vectors do not change."""
        sums = self.from_features(features)
        if self.from_parent is None:
            return sums
        inherited = functional.interpolate(self.from_parent(parent), scale_factor=2)
        if inherited.shape != sums.shape:
            inherited = inherited[..., : sums.shape[2], : sums.shape[3]]
        return sums + inherited

    def _head(self, outputs: Tensor, tilts: Tensor, codewords: Tensor) -> tuple[Tensor, Tensor]:
        """The scales, and the logarithms of the modes' probabilities."""
        scales, logits = outputs.split([AC, len(outputs) - AC])
        leanings = functional.pad(codewords.clamp(-1, 1), (0, 0, 0, len(logits) - len(codewords)))
        return scales, torch.add(logits, leanings.mm(tilts), alpha=0.5).log_softmax(0)

    def hidden(self, start: Tensor, sizes: Tensor) -> Tensor:
        return self.from_neighbours(sizes).add_(start).relu_()

    def forward(
        self,
        start: Tensor,
        values: Tensor | Amounts,
        at: Places,
        codewords: Tensor,
        *,
        clues: Clues | None = None,
    ) -> Odds:
        """`values` is the B×3×h×w vectors, of which each place sees only those before it."""
        seen = values if isinstance(values, Amounts) else Amounts.of(values)
        coded = self.flag(hidden := self.hidden(start, seen.sizes))
        own, tilts, couplings = columns(hidden, at), columns(self.tilt(seen.limited), at), None
        outputs = self.head.on_columns(own)
        if self.gated is not None and clues is not None:
            more = self.gated(seen.limited, clues, at, own)
            outputs, tilts, couplings = outputs + more.outputs, tilts + more.tilts, more.couplings
        scales, modes = self._head(outputs, tilts, codewords)
        if not self.training:  # where the gradient of a surprise is not needed
            coded, modes = coded.clamp(-_MOST_NATS, _MOST_NATS), modes.clamp(min=-_MOST_NATS)
        mode_bits = (modes + columns(coded, at)) * -BITS_PER_NAT
        return Odds(hidden, coded, mode_bits, scales, tilts, couplings)

    def gather(self, odds: Odds, values: Tensor, at: Places, modes: Tensor, points: Tensor) -> None:
        if self.statistics is None or self.statistics.round == 0:
            return
        flags = torch.cat([values.any(1, keepdim=True), odds.hidden], 1)
        self.statistics.keep("flags", flags.movedim(1, -1).flatten(0, 2), _FIT_ROWS)
        rows = torch.cat([modes[None] - 1, points, columns(odds.hidden, at)]).T
        self.statistics.keep("vectors", rows[modes > 0], _FIT_ROWS)

    def solve(self, statistics: Statistics) -> None:
        """The outputs learn from the units as these started; only refinement changes those."""

        def flag_loss(rows: Tensor) -> Tensor:
            logits = self.flag(rows[:, 1:, None, None]).flatten()
            return functional.binary_cross_entropy_with_logits(logits, rows[:, 0])

        def vector_loss(rows: Tensor) -> Tensor:
            modes, points, hidden = rows.T.split([1, AC, rows.shape[1] - 1 - AC])
            scales, logs = self._head(self.head.on_columns(hidden), 0 * points, points.T[:0])
            misses = (scales - scale_row(points.abs())).square().sum(0) * points.any(0)
            return (0.1 * misses - logs.gather(0, modes.long())).mean()

        for name, loss in (("flags", flag_loss), ("vectors", vector_loss)):
            descend(self, loss, statistics.samples[name], statistics, _FIT_RATE, _FIT_BATCH)
