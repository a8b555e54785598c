"""How fast D grows with the square of a change in one value."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor
from torch.nn import functional

from gictorch.codecs.cascade.dense.layout import AC, VALUE_LIMIT
from gictorch.codecs.cascade.dense.search.tunings import Tuning

Gradients = Callable[[Sequence[Tensor]], Sequence[Tensor]]  # of D, for each level's amounts
_NUDGE = 0.3  # steps
_DOUBT = 30  # a small level's mean counts this many more places, which have the usual curvature
_USUAL, _LEAST_MEAN = 0.8, 0.32  # too little would make the search unstable


def _slopes(gradient: Tensor, values: Tensor) -> Tensor:
    return gradient[:, :AC] + gradient[:, AC : 2 * AC] * (values.abs() < VALUE_LIMIT)


def _samples(
    gradients: Gradients, values: Sequence[Tensor], start: Sequence[Tensor], probes: int
) -> list[Tensor]:
    """Nudge all values at random. What the others do to one's gradient averages out."""
    sums, generator = [torch.zeros_like(own) for own in values], torch.Generator().manual_seed(0)
    for _ in range(probes):
        signs = [torch.randint(2, own.shape, generator=generator).to(own) * 2 - 1 for own in values]
        moved = gradients([own + _NUDGE * sign for own, sign in zip(values, signs)])
        for total, own, sign, before, after in zip(sums, values, signs, start, moved):
            total += _slopes(after - before, own) * sign / (2 * _NUDGE * probes)
    return sums


def curvatures(
    gradients: Gradients, values: Sequence[Tensor], start: Sequence[Tensor], tuning: Tuning
) -> list[Tensor]:
    """For each level's B×3×h×w `values`, whose gradients are `start`.

    One sample is noisy. So each axis of a plane has a mean, and each 3×3 places a factor.
    """
    found = []
    for samples in _samples(gradients, values, start, tuning.probes):
        sums = samples.sum((2, 3), keepdim=True) + _DOUBT * _USUAL
        means = (sums / (samples[0, 0].numel() + _DOUBT)).clamp(min=_LEAST_MEAN)
        factors = (samples / means).mean(1, keepdim=True)
        factors = functional.avg_pool2d(factors, 3, 1, 1, count_include_pad=False)
        found.append(means * factors.clamp(min=tuning.least_factor))
    return found
