"""The context network in floats, for training. The integer form is core/src/syntax/network.c."""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from gictorch.codecs.gic_x.geometry import FAMILIES
from gictorch.codecs.gic_x.model.depth import DeepContext
from gictorch.codecs.gic_x.options import Numbering
from gictorch.entropy.tables import look_up
from gictorch.fitting.descent import descend
from gictorch.fitting.statistics import Fitted, Statistics
from gictorch.io.packing import FixedPoint
from gictorch.native import core
from gictorch.transforms.gradients import slope_only

_LN2 = math.log(2)
_DISPERSION = 4.0  # of the negative binomial that a band's total magnitude is fitted to
_SMOOTHING = 0.004  # keeps a class that is out of favour within the encoder's reach
_ROWS_KEPT = 20_000


def _choice_bits(outputs: Tensor, symbols: Tensor, smoothing: float = 0.0) -> Tensor:
    """0 where the symbol is -1."""
    nats = functional.cross_entropy(
        outputs * _LN2, symbols, ignore_index=-1, reduction="none", label_smoothing=smoothing
    )
    return nats / _LN2


class Places(NamedTuple):
    """As in `Choices`."""

    counts: list[int]  # of each shape, by which they are sorted
    rows: Tensor
    bands: Tensor
    probed: Tensor


def _by_shape(rows: Tensor, bands: Tensor, probed: Tensor) -> tuple[Places, Tensor]:
    """Also gives their order."""
    shapes, order = rows[:, core.PLACE_SHAPE].sort(stable=True)
    counts = torch.bincount(shapes, minlength=2 * FAMILIES).tolist()
    return Places(counts, *(look_up(part, order) for part in (rows, bands, probed))), order


class Predicted(NamedTuple):
    bits: dict[str, Tensor]  # of each place's symbols, by kind
    end_gains: Tensor  # place × band, in octaves. Only a deep context's are used.


class ContextModel(Fitted):
    def __init__(self, numbering: Numbering, is_deep: bool = False) -> None:
        super().__init__()
        self.numbering, labels = numbering, numbering.labels
        self.first_layer = FixedPoint(
            0.2 * torch.randn(core.FEATURES, core.HIDDEN), core.FIRST_BITS
        )
        self.embeddings = FixedPoint(
            0.02 * torch.randn(core.TABLES, labels, core.HIDDEN), core.HIDDEN_BITS
        )
        self.heads = FixedPoint(0.01 * torch.randn(core.HIDDEN, labels), core.HEAD_BITS)
        self.biases = FixedPoint(torch.zeros(labels), core.HEAD_BITS)
        self.depth = DeepContext() if is_deep else None
        if is_deep:
            self.clear_end_gains()

    def clear_end_gains(self) -> None:
        """Only a deep context uses these outputs, and only refinement trains them."""
        outputs = slice(core.LEVEL_HEAD + core.END_OUTPUTS, core.CLASS_HEADS)
        self.heads.weight.data[:, outputs] = self.biases.weight.data[outputs] = 0

    def _head(self, sums: Tensor, first: int, count: int) -> Tensor:
        outputs = slice(first, first + count)
        return torch.addmm(self.biases.weight[outputs], sums.relu(), self.heads.weight[:, outputs])

    def _class_bits(self, sums: Tensor, places: Places, smoothing: float) -> Tensor:
        heads = zip(self.numbering.first_label.tolist(), self.numbering.label_counts.tolist())
        parts = sums.split(places.counts), places.rows[:, core.PLACE_LABEL].split(places.counts)
        return torch.cat(
            [
                _choice_bits(self._head(own, *head), (labels - head[0]).clamp(min=-1), smoothing)
                for own, labels, head in zip(*parts, heads)
                if head[1]
            ]
        )

    def _surroundings(self, places: Places) -> Tensor:
        """The hidden layer's sums, before any symbol."""
        keys = places.rows[:, core.PLACE_KEYS : core.PLACE_FEATURES]
        tables = torch.arange(core.TABLE_OWN, device=keys.device) * self.numbering.labels
        features = places.rows[:, core.PLACE_FEATURES : core.PLACE_PROBED_AT]
        features = features / (1 << core.FEATURE_BITS)
        sums = features[:, : core.FEATURES] @ self.first_layer.weight
        sums = sums + look_up(self.embeddings.weight.flatten(0, 1), keys + tables).sum(1)
        if self.depth is None:
            return sums
        by_family = [sum(pair) for pair in zip(places.counts[::2], places.counts[1::2])]
        return sums + self.depth(features, keys[:, core.TABLE_KIND], places.probed, by_family)

    def _bits(self, places: Places, smoothing: float) -> Predicted:
        rows, bands, around = places.rows, places.bands, self._surroundings(places)
        table, labels = self.embeddings.weight, rows[:, core.PLACE_LABEL]
        slopes = rows[:, core.PLACE_SLOPE_SYMBOL]
        sloped = around + look_up(table[core.TABLE_OWN], core.SLOPE_HEAD + slopes.clamp(min=0))
        levels = self._head(
            sloped + look_up(table[core.TABLE_OWN], labels), core.LEVEL_HEAD, core.LEVEL_OUTPUTS
        )
        coded, partitions = rows[:, core.PLACE_COUNT] > 0, rows[:, core.PLACE_PARTITION]
        odds = levels[:, core.EMPTY_OUTPUT] * torch.where(coded, _LN2, -_LN2)
        actual = bands[:, : core.BANDS]
        expected = bands[:, core.BANDS :] * levels[:, : core.BANDS].clamp(max=16).exp2()
        misfit = (actual + _DISPERSION) * (expected + _DISPERSION).log()
        misfit = (misfit - actual * (expected + 1e-6).log()).sum(1) * coded
        # The gains act through integer contexts, so their misfit lends its gradient alone.
        empty = functional.softplus(odds) / _LN2 * (labels > 0) + slope_only(misfit)
        nudges = rows[:, core.PLACE_NUDGE_COUNT].clamp(min=1).log2()
        bits = {
            "partitions": _choice_bits(
                self._head(around, core.PARTITION_HEAD, core.PARTITIONS), partitions, smoothing
            ),
            "slopes": _choice_bits(
                self._head(around, core.SLOPE_HEAD, core.SLOPE_SYMBOLS), slopes, smoothing
            ),
            "classes": self._class_bits(sloped, places, smoothing),
            "coefficients": empty + nudges,
        }
        return Predicted(bits, levels[:, core.END_OUTPUTS :])

    def predict(self, places: Places) -> Predicted:
        if self.statistics is not None:
            joined = torch.cat([places.rows.float(), places.bands, places.probed], 1)
            self.statistics.keep("rows", joined, _ROWS_KEPT)
        return self._bits(places, 0.0)

    def forward(
        self, places: Tensor, bands: Tensor, probed: Tensor | None = None
    ) -> dict[str, Tensor]:
        """The bits of each place's symbols, by kind. Here the places may be in any order."""
        rows = functional.pad(places, (0, core.PLACE_COLUMNS - places.shape[1]))
        by_shape, order = _by_shape(rows, bands, bands[:, :0] if probed is None else probed)
        ranks = order.argsort()
        return {kind: bits[ranks] for kind, bits in self.predict(by_shape).bits.items()}

    def solve(self, statistics: Statistics) -> None:
        def loss(joined: Tensor) -> Tensor:
            ends = [core.PLACE_COLUMNS, core.PLACE_COLUMNS + 2 * core.BANDS]
            rows, bands, probed = joined.tensor_split(ends, 1)
            bits = self._bits(_by_shape(rows.long(), bands, probed)[0], _SMOOTHING).bits
            return torch.stack(list(bits.values())).sum(0).mean()

        # A step's cost is mostly in its many small products, so the deep context takes fewer.
        batch = 512 if self.depth is None else 2048
        descend(self, loss, statistics.samples["rows"], statistics, 0.012, batch)

    @torch.no_grad()
    def share_labels(self, busy: int, idle: int) -> None:
        """From now on two classes are alike to the network, and as likely as the first was."""
        numbering, biases = self.numbering, self.biases.weight
        old, new = (
            np.flatnonzero(numbering.is_class & (numbering.class_of == own)).tolist()
            for own in (busy, idle)
        )
        biases[old] -= 1
        biases[new], self.heads.weight[:, new] = biases[old], self.heads.weight[:, old]
        for number, table in enumerate(self.embeddings.weight):
            if number != core.TABLE_KIND:
                table[new] = table[old]
