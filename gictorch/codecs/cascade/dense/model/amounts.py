"""The three forms in which the rest of the decoder takes a level's values."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import hardtanh

from gictorch.codecs.cascade.dense.layout import VALUE_LIMIT


def limited(values: Tensor) -> Tensor:
    return hardtanh(values, -VALUE_LIMIT, VALUE_LIMIT)


def log_sizes(values: Tensor) -> Tensor:
    return values.abs().log1p()


class Amounts(NamedTuple):
    """Where a choice is still open, each is a mean over the candidates, and so all three differ."""

    values: Tensor
    limited: Tensor
    sizes: Tensor

    @classmethod
    def of(cls, values: Tensor) -> "Amounts":
        return cls(values, limited(values), log_sizes(values))

    def plus(self, carried: Tensor | None) -> "Amounts":
        if carried is None:
            return self
        moved, stays = Amounts.of(self.values + carried), carried == 0
        limits, sizes = (torch.where(stays, *pair) for pair in zip(self[1:], moved[1:]))
        return Amounts(moved.values, limits, sizes)
