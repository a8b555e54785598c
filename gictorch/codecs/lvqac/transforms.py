"""CompressAI's analysis and synthesis networks, with a closed-form start for Minnen2018's."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.fitting.regression import principal_axes, second_moments
from gictorch.fitting.statistics import Fitted, Statistics

LAYER_GAIN = 0.7  # of each of the four fitted layers; keeps activations where GDN is gentle
_RANDOM_SHARE = 0.02  # of the random start, kept so that every weight has a gradient
_GDN_STRENGTH = 0.003


class Transforms(Fitted):
    """Four rounds of fitting make the strided layers a cascade of 2×2 principal axes, as in a
    Saab transform. Training then starts from a working linear codec and not from noise."""

    def __init__(self, analysis: Any, synthesis: Any) -> None:
        super().__init__()
        self.analysis, self.synthesis = analysis, synthesis

    def forward(self, colour: Tensor) -> Tensor:
        statistics = self.statistics
        if statistics is not None and 2 * statistics.round < len(self.analysis):
            blocks = functional.pixel_unshuffle(self.analysis[: 2 * statistics.round](colour), 2)
            if isinstance(self.analysis[2 * statistics.round], nn.Conv2d):
                statistics.add(
                    f"layer{statistics.round}", second_moments(blocks.movedim(1, -1).flatten(0, 2))
                )
        return self.analysis(colour)

    def solve(self, statistics: Statistics) -> None:
        index = 2 * statistics.round
        forward, backward = self.analysis[index], self.synthesis[-1 - index]
        axes = principal_axes(statistics[f"layer{statistics.round}"])[1][: forward.out_channels]
        for layer, gain in ((forward, LAYER_GAIN), (backward, 1 / LAYER_GAIN)):
            layer.weight *= _RANDOM_SHARE
            layer.weight[: len(axes), :, 2:4, 2:4] += gain * axes.reshape(len(axes), -1, 2, 2)
            layer.bias.zero_()
        if index + 1 < len(self.analysis):
            for norm in (self.analysis[index + 1], self.synthesis[-2 - index]):
                weak = _GDN_STRENGTH * torch.eye(len(norm.gamma), device=axes.device)
                norm.gamma.copy_(norm.gamma_reparam.init(weak))
