"""One level's choices, while a search holds them open."""

from math import inf
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

from gictorch.codecs.cascade.dense.layout import AC, VALUE_LIMIT
from gictorch.codecs.cascade.dense.model.amounts import Amounts
from gictorch.codecs.cascade.dense.model.coder import Blend
from gictorch.codecs.cascade.dense.model.places import Places, columns, largest, spread
from gictorch.codecs.cascade.dense.search.findings import LEAN_FACTOR, Findings
from gictorch.quantizers.mixed import MixedVQ, PointBits

_WORTH_WEIGHING = 1.2  # bits: what a vector must be able to save in D
_SPARE_PLACES = 1.25  # on a device, whose shapes are fixed at the start
_LONGEST_STRIDE = 1.2  # steps, from a mean to its target
_RAREST_LOGIT = -30.0  # any less makes denormal numbers, which are slow


def _amounts(stacked: Tensor) -> Amounts:
    return Amounts(*stacked.split(AC, 1))


def _best_values(targets: Tensor, pulls: Tensor, curvature: Tensor) -> Tensor:
    """Where the harm is least, with the `pulls` on the limited values."""
    return targets - pulls / (2 * curvature) * (targets.abs() < VALUE_LIMIT)


def _softmax(costs: Tensor, temperature: Tensor) -> Tensor:
    return ((costs.amin(0) - costs) / temperature).clamp_(min=_RAREST_LOGIT).softmax(0)


class Held(Blend):
    """Values that are not up for choice, but have a gradient. Their bits are not counted."""

    def __init__(self, values: Tensor) -> None:
        self.stacked = torch.cat(Amounts.of(values), 1).requires_grad_(torch.is_grad_enabled())
        self.before = _amounts(self.stacked)
        self.at = (none := values.new_zeros(0, dtype=torch.long)), none, none

    def weigh(self, mode_bits: Tensor, point_bits: PointBits) -> tuple[Amounts, Tensor]:
        return self.before, mode_bits.sum(0)


class Schedule(NamedTuple):
    """The numbers that change from one iteration to the next, as tensors that a graph can read."""

    temperature: Tensor
    caution: Tensor  # the factor on the curvature
    pace: Tensor  # the share of the way that targets and pulls move


class _Candidates(NamedTuple):
    """Harms are the costs without the bits. A lattice point's are sums over its axes."""

    word_harms: Tensor  # zero's, and then the codewords', at M places
    mode_bits: Tensor  # modes×M, with zero
    points: Tensor  # 2×cosets×3×M
    point_harms: Tensor
    point_bits: Tensor


class _Settled(NamedTuple):
    modes: Tensor
    points: Tensor
    harm: Tensor
    bits: Tensor


class OpenChoices(Blend):
    """Its state changes only in place. `start` is the gradient of D at the `held` values."""

    def __init__(
        self,
        quantizer: MixedVQ,
        held: Held,
        start: Tensor,
        curvature: Tensor,
        rate_weight: float,
        schedule: Schedule,
    ) -> None:
        self.quantizer, self.rate_weight, self.schedule = quantizer, rate_weight, schedule
        self.means, self.curvature = held.stacked.detach(), curvature
        self.prices = self._prices_from(start)
        self.words = torch.cat(Amounts.of(functional.pad(quantizer.codewords(), (0, 0, 1, 0))), 1)
        promising = self._promise() > _WORTH_WEIGHING * rate_weight
        self.count = min(int(_SPARE_PLACES * promising.sum()) + 1, promising.numel())

    def _prices_from(self, gradient: Tensor) -> Tensor:
        """The targets, and the pulls on the limited values and on the sizes."""
        stride = gradient[:, :AC] / (2 * self.schedule.caution * self.curvature)
        targets = self.means[:, :AC] - stride.clamp(-_LONGEST_STRIDE, _LONGEST_STRIDE)
        return torch.cat([targets, gradient[:, AC:]], 1)

    def _promise(self) -> Tensor:
        """The most that any vector could save at each place."""
        targets, pulls, _ = self.prices.split(AC, 1)
        curvature = self.schedule.caution * self.curvature
        return (_best_values(targets, pulls, curvature).square() * curvature).sum(1)

    def _places(self) -> Places:
        if not (promise := self._promise()).is_cpu:
            return largest(promise, self.count)
        plane, row, column = (promise > _WORTH_WEIGHING * self.rate_weight).nonzero(as_tuple=True)
        return plane, row, column

    def open(self) -> None:
        """Before each pass of the model."""
        self.at, self.seen = self._places(), self.means.detach().requires_grad_()
        self.before = _amounts(self.seen)

    def weigh(self, mode_bits: Tensor, point_bits: PointBits) -> tuple[Amounts, Tensor]:
        quantizer, temperature = self.quantizer, self.schedule.temperature
        targets, *pulls = columns(self.prices, self.at).split(AC)
        curvature = self.schedule.caution * columns(self.curvature, self.at)
        points, nearest = quantizer.points_around(_best_values(targets, pulls[0], curvature))
        bits = point_bits(points, nearest), functional.pad(mode_bits, (0, 0, 1, 0))
        with torch.no_grad():
            own = Amounts.of(points * quantizer.spacing)
            harms = curvature * (own.values - targets).square()
            harms = harms.addcmul_(own.limited, pulls[0]).addcmul_(own.sizes, pulls[1])
            word_harms = self.words @ torch.cat([-2 * curvature * targets, *pulls])
            word_harms.addmm_(self.words[:, :AC].square(), curvature)
            word_harms += (curvature * targets.square()).sum(0)
            self.candidates = _Candidates(word_harms, bits[1].data, points, harms, bits[0].data)
            costs = harms.add(bits[0], alpha=self.rate_weight)
            either = -temperature * torch.logaddexp(*(costs / -temperature)).sum(1)
            by_mode = torch.cat([word_harms, either]).add_(bits[1], alpha=self.rate_weight)
            modes = _softmax(by_mode, temperature)
            sides = _softmax(costs, temperature) * modes[len(word_harms) :, None]
            means = torch.cat([(part * sides).sum((0, 1)) for part in own])
            means.addmm_(self.words.T, modes[: len(word_harms)])
        self.after = spread(means, self.at, self.means.shape).requires_grad_()
        return _amounts(self.after), (bits[1] * modes).sum(0) + (bits[0] * sides).sum((0, 1, 2))

    def close(self, gradient: Tensor) -> None:
        """After each pass, with the sum of the gradients for `seen` and `after`."""
        self.means.copy_(self.after.detach())
        self.prices.lerp_(self._prices_from(gradient), self.schedule.pace)

    def _cheapest(self, rate_weight: float) -> _Settled:
        word_harms, mode_bits, *by_side = self.candidates
        costs = by_side[1] + rate_weight * by_side[2]
        points, harms, bits = (torch.where(costs[1] < costs[0], up, down) for down, up in by_side)
        harms = torch.cat([word_harms, harms.sum(1)])
        bits = mode_bits + functional.pad(bits.sum(1), (0, 0, len(word_harms), 0))
        modes = (harms + rate_weight * bits).min(0).indices
        is_chosen = modes == torch.arange(len(harms), device=modes.device)[:, None]
        points = (points * is_chosen[len(word_harms) :, None]).sum(0)
        return _Settled(modes, points, harms.gather(0, modes[None])[0], (bits * is_chosen).sum(0))

    def settle(self) -> Findings:
        """The cheapest candidates of the last pass."""
        best, at, others, turns = self._cheapest(self.rate_weight), torch.stack(self.at), [], []
        for lean in (-1, 1):
            other = self._cheapest(weight := self.rate_weight * LEAN_FACTOR**lean)
            saved = best.bits - other.bits
            level_at = (other.harm - best.harm) / saved  # the λ at which the two cost the same
            share = ((level_at - self.rate_weight) / (weight - self.rate_weight)).clamp(1e-3, 1)
            turns.append(lean * torch.where(lean * saved > 0, share, inf))
            others.append(other)
        ends = torch.stack([torch.full_like(best.bits, -inf), *turns, torch.full_like(saved, inf)])
        found = Findings.joined(
            [
                Findings(at.int(), each.modes.byte(), each.points, ends[n : n + 2])
                for n, each in enumerate((others[0], best, others[1]))
            ]
        )
        return found.where((found.modes > 0) & (found.spans[0] < found.spans[1]))
