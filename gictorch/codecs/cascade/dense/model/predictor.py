"""A level's AC values from its decoded DC: the regressed kernel of thesis §7.2, with gates."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import avg_pool2d, hardtanh

from gictorch.codecs.cascade.dense.layout import (
    AC,
    CORRECTION_LIMIT,
    FILTER_BITS,
    NETWORK_BITS,
    POOL_WEIGHTS,
    RING,
    SLOPE_DAMPING,
    SLOPE_LIMIT,
    WIDE_RING,
)
from gictorch.fitting.regression import rate_moments, ridge
from gictorch.fitting.statistics import Fitted, Statistics
from gictorch.fitting.widening import grow
from gictorch.transforms.filters import Filter, Stencil, Taps

_FIT_ROWS = 20_000


class Primary(NamedTuple):
    """What P has decoded at a level, for Q and R."""

    dc: Tensor
    detail: Tensor


class Known(NamedTuple):
    """What the decoder has before it reads a level's vectors."""

    dc: Tensor
    guides: list[Tensor]
    primary: Primary | None


class Prediction(NamedTuple):
    linear: Tensor  # B×3×h×w
    detail: Tensor  # B×3×h×w
    correction: Tensor  # of DC, B×1×h×w
    features: Tensor  # the logarithms of the sizes of the units and the guides
    units: Tensor


class GatedPredictor(Fitted):
    """Filters of the DC plane give a linear prediction, and `units` more values.

    The sizes of all units open or shut a gate on each, and a mixture of what passes is added. So
    the filter follows the direction of an edge. Q and R also add P's detail, times the slope that
    they have against P nearby. If that is `pooled`, the eight places around count in it too.
    """

    def __init__(self, units: int, guides: int, primary: bool, *, pooled: bool = False) -> None:
        super().__init__()
        self.is_pooled = pooled
        self.units, self.features = units, units + guides
        taps, gates = (WIDE_RING, units) if primary else (RING, units + 1)
        window = (-torch.tensor(taps).square().sum(1) / 2.5).exp()
        weight = torch.cat([torch.zeros(AC, 1, len(taps)), torch.randn(units, 1, len(taps))])
        weight -= weight.mean(2, keepdim=True)
        self.filters = Stencil(0.5 * window * weight, Taps(taps, relative=True), FILTER_BITS, 0.4)
        self.gates = self.mix = None
        if units:
            weight, bias = 0.1 * torch.randn(gates, self.features, 1, 1), torch.full([gates], 0.5)
            self.gates = Filter(weight, NETWORK_BITS, 0.5, bias)
            self.mix = Filter(0.002 * torch.randn(AC + 1, units, 1, 1), FILTER_BITS, 0.3)

    @property
    def has_slope(self) -> bool:
        """Q and R have a gate more, for it."""
        return self.gates is not None and len(self.gates.weight) > self.units

    def macs_per_place(self) -> int:
        weights = sum(part.weight.numel() for part in (self.filters, self.gates, self.mix) if part)
        slope = self.units * (len(self.filters.taps.offsets) + 2) + AC + 2 + 4 * self.is_pooled
        return weights + self.units + slope * self.has_slope

    def grow_from(self, narrow: "GatedPredictor") -> None:
        """Guides follow the units among the features, and the slope's gate follows theirs."""
        if self.gates is None or self.mix is None or self.units == narrow.units:
            return
        if narrow.gates is None:
            self.mix.weight.zero_()
        else:
            assert self.gates.bias is not None and narrow.gates.bias is not None
            grow(
                self.gates.weight, narrow.gates.weight, (self.has_slope, self.features - self.units)
            )
            grow(self.gates.bias, narrow.gates.bias, (self.has_slope,))
        if self.has_slope:  # every unit counts in it, so it is the filters that must be silent
            self.filters.weight[AC + narrow.units :] = 0
            self.mix.weight[:, narrow.units :].normal_(0, 0.1)

    def _nearby(self, products: Tensor) -> Tensor:
        sums, (own, each) = products.sum(1, keepdim=True), POOL_WEIGHTS
        if not self.is_pooled:
            return sums
        return sums.add(avg_pool2d(sums, 3, 1, 1, divisor_override=1), alpha=each / own)

    def forward(self, known: Known) -> Prediction:
        dc, guides, primary = known
        linear, units = self.filters(dc).split([AC, self.units], 1)
        features = torch.cat([units, *guides], 1).abs().log1p()
        if self.gates is None or self.mix is None:
            return Prediction(
                linear, torch.zeros_like(linear), torch.zeros_like(dc), features, units
            )
        gates = hardtanh(self.gates(features), 0, 1)
        if primary is not None:
            gates, trust = gates.split([self.units, 1], 1)
        detail, correction = self.mix(units * gates).split([AC, 1], 1)
        if primary is not None:
            theirs = self.filters(primary.dc)[:, AC:]
            spread = self._nearby(theirs * theirs) + SLOPE_DAMPING
            slope = trust * self._nearby(theirs * units) / spread
            detail = detail + hardtanh(slope, -SLOPE_LIMIT, SLOPE_LIMIT) * primary.detail
        correction = hardtanh(correction, -CORRECTION_LIMIT, CORRECTION_LIMIT)
        return Prediction(linear, detail, correction, features, units)

    def gather(self, dc: Tensor, errors: Tensor) -> None:
        # The first round turns the Saab kernels that the errors are measured in.
        if self.statistics is not None and self.statistics.round > 0:
            picked = self.statistics.pick(dc.numel(), _FIT_ROWS).to(dc.device)
            taps, errors = (
                part.movedim(1, -1).flatten(0, 2)[picked]
                for part in (self.filters.taps(dc), errors)
            )
            self.statistics.add("moments", rate_moments(taps, self.filters.weight[:AC, 0], errors))

    def solve(self, statistics: Statistics) -> None:
        self.filters.weight[:AC, 0] = ridge(statistics["moments"], len(self.filters.taps.offsets)).T
