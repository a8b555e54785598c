"""The palette's network in floats, for training. See core/src/syntax/palette/questions.h."""

import math

import torch
from torch import Tensor
from torch.nn import functional

from gictorch.fitting.descent import descend
from gictorch.fitting.statistics import Fitted, Statistics
from gictorch.io.packing import FixedPoint
from gictorch.native import core

_LN2 = math.log(2)
_ROWS_KEPT = 40_000


class QuestionModel(Fitted):
    """The outputs' weights are those that a tile starts with. Its own learning is not modelled."""

    def __init__(self) -> None:
        super().__init__()
        hidden = torch.randn(core.QUESTION_KINDS, core.QUESTION_FEATURES, core.QUESTION_UNITS)
        outputs = torch.randn(core.QUESTION_KINDS, core.QUESTION_UNITS)
        self.hidden = FixedPoint(0.2 * hidden, core.QUESTION_WEIGHT_BITS)
        self.outputs = FixedPoint(0.2 * outputs, core.QUESTION_WEIGHT_BITS)

    def _bits(self, questions: Tensor) -> Tensor:
        features, kinds, answers = questions.split([core.QUESTION_FEATURES, 1, 1], 1)
        units = features / (1 << core.QUESTION_FEATURE_BITS) @ self.hidden.weight
        log_odds = units.clamp(0, core.QUESTION_UNIT_LIMIT) @ self.outputs.weight[..., None]
        log_odds = log_odds[..., 0].T.gather(1, kinds.long())
        return functional.softplus(_LN2 * log_odds * (1 - 2 * answers))[:, 0] / _LN2

    def forward(self, questions: Tensor) -> Tensor:
        """The bits of each answer, from the rows of a trace."""
        if self.statistics is not None:
            self.statistics.keep("rows", questions, _ROWS_KEPT)
        return self._bits(questions)

    def solve(self, statistics: Statistics) -> None:
        rows = statistics.samples["rows"]
        descend(self, lambda some: self._bits(some).mean(), rows, statistics, 0.04, 512)
