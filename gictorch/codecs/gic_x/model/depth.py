"""The deep context in floats, for training. The integer form is core/src/syntax/depth.c."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn

from gictorch.codecs.gic_x.geometry import FAMILIES, REFERENCES
from gictorch.entropy.tables import look_up
from gictorch.io.packing import FixedPoint
from gictorch.native import core


class DeepContext(nn.Module):
    """It starts by adding nothing, so that trained weights can be given one."""

    def __init__(self) -> None:
        super().__init__()
        probes = [torch.randn(count, core.PROBES) * 4 / count**0.5 for count in REFERENCES.tolist()]
        first = 0.1 * torch.randn(core.DEEP_INPUTS, core.DEEP_UNITS)
        self.probes = FixedPoint(torch.cat(probes), core.PROBE_BITS)
        self.first = FixedPoint(first.repeat(FAMILIES, 1, 1), core.FIRST_BITS)
        self.kinds = FixedPoint(torch.zeros(core.KINDS, core.DEEP_UNITS), core.HIDDEN_BITS)
        self.second = FixedPoint(torch.zeros(core.DEEP_UNITS, core.HIDDEN), core.HEAD_BITS)

    def forward(
        self, features: Tensor, kinds: Tensor, references: Tensor, counts: Sequence[int]
    ) -> Tensor:
        """What N places add to the hidden layer. They are sorted by family, with `counts` of each.

        Their references are in their own steps, and padded to the longest.
        """
        probes = zip(references.split(counts), self.probes.weight.split(REFERENCES.tolist()))
        sizes = torch.cat([rows[:, : len(matrix)] @ matrix for rows, matrix in probes]).abs()
        logs = sizes.log1p() * (core.OCTAVE / math.log(2)) - core.FEATURE_CENTRE
        inputs = torch.cat([features, logs / (1 << core.FEATURE_BITS)], 1).split(counts)
        units = torch.cat([rows @ matrix for rows, matrix in zip(inputs, self.first.weight)])
        return (units + look_up(self.kinds.weight, kinds)).relu() @ self.second.weight
