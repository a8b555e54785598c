"""The context network in floats, for training. The integer form is core/src/syntax/network.c."""

import math

import torch
from torch import Tensor
from torch.nn import functional

from gictorch.codecs.gic_x.options import Numbering
from gictorch.entropy.tables import look_up
from gictorch.fitting.descent import descend
from gictorch.fitting.statistics import Fitted, Statistics
from gictorch.io.packing import FixedPoint
from gictorch.native import core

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


class ContextModel(Fitted):
    def __init__(self, numbering: Numbering) -> None:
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

    def _head(self, sums: Tensor, first: int, count: int) -> Tensor:
        outputs = slice(first, first + count)
        return torch.addmm(self.biases.weight[outputs], sums.relu(), self.heads.weight[:, outputs])

    def _class_bits(self, sums: Tensor, places: Tensor, smoothing: float) -> Tensor:
        """Every head is padded to the longest, so that no tensor's size depends on the data."""
        counts = places.new_tensor(self.numbering.label_counts.tolist())
        firsts = places.new_tensor(self.numbering.first_label.tolist())
        shapes, labels = places[:, core.PLACE_SHAPE], places[:, core.PLACE_LABEL]
        first, count = look_up(firsts, shapes), look_up(counts, shapes)[:, None]
        symbols = torch.arange(self.numbering.label_counts.max(), device=places.device)
        outputs = self._head(sums, 0, self.numbering.labels)
        outputs = outputs.gather(1, first[:, None] + symbols.minimum(count - 1))
        bits = (outputs * _LN2).where(symbols < count, -1e4).log_softmax(1) / -_LN2
        chosen = bits.gather(1, (labels - first).clamp(min=0)[:, None])[:, 0]
        if smoothing:
            chosen = chosen + smoothing * (bits * (symbols < count) / count).sum(1)
        return chosen * (labels > 0)

    def _bits(self, places: Tensor, bands: Tensor, smoothing: float) -> dict[str, Tensor]:
        table, labels = self.embeddings.weight, places[:, core.PLACE_LABEL]
        tables = torch.arange(core.TABLE_OWN, device=places.device) * self.numbering.labels
        keys = places[:, core.PLACE_KEYS : core.PLACE_FEATURES] + tables
        features = places[:, core.PLACE_FEATURES :] / (1 << core.FEATURE_BITS)
        around = features @ self.first_layer.weight + look_up(table.flatten(0, 1), keys).sum(1)
        slopes = places[:, core.PLACE_SLOPE_SYMBOL]
        sloped = around + look_up(table[core.TABLE_OWN], core.SLOPE_HEAD + slopes.clamp(min=0))
        levels = self._head(
            sloped + look_up(table[core.TABLE_OWN], labels), core.LEVEL_HEAD, core.BANDS + 1
        )
        coded, partitions = places[:, core.PLACE_COUNT] > 0, places[:, core.PLACE_PARTITION]
        odds = levels[:, core.EMPTY_OUTPUT] * torch.where(coded, _LN2, -_LN2)
        actual = bands[:, : core.BANDS]
        expected = bands[:, core.BANDS :] * levels[:, : core.BANDS].clamp(max=16).exp2()
        misfit = (actual + _DISPERSION) * (expected + _DISPERSION).log()
        misfit = (misfit - actual * (expected + 1e-6).log()).sum(1) * coded
        # The gains act through integer contexts, so their misfit lends its gradient alone.
        empty = functional.softplus(odds) / _LN2 * (labels > 0) + (misfit - misfit.detach())
        return {
            "partitions": _choice_bits(
                self._head(around, core.PARTITION_HEAD, core.PARTITIONS), partitions, smoothing
            ),
            "slopes": _choice_bits(
                self._head(around, core.SLOPE_HEAD, core.SLOPE_SYMBOLS), slopes, smoothing
            ),
            "classes": self._class_bits(sloped, places, smoothing),
            "coefficients": empty,
        }

    def forward(self, places: Tensor, bands: Tensor) -> dict[str, Tensor]:
        """The bits of each place's symbols, by kind."""
        if self.statistics is not None:
            self.statistics.keep("rows", torch.cat([places.float(), bands], 1), _ROWS_KEPT)
        return self._bits(places, bands, 0.0)

    def solve(self, statistics: Statistics) -> None:
        def loss(rows: Tensor) -> Tensor:
            bits = self._bits(
                rows[:, : core.PLACE_COLUMNS].long(), rows[:, core.PLACE_COLUMNS :], _SMOOTHING
            )
            return torch.stack(list(bits.values())).sum(0).mean()

        descend(self, loss, statistics.samples["rows"], statistics, 0.012, 512)
