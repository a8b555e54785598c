"""The entropy layers of a CompressAI network, as exact layers that compute the same."""

from functools import partial
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.codecs.lvqac.context import TAPS, ContextModel
from gictorch.codecs.lvqac.exact import FineLayer
from gictorch.codecs.lvqac.minnen import Floor

LEAST_SCALE = 0.11  # as CompressAI's GaussianConditional has it


def _holding(weight: Tensor, bias: Tensor, **operation: Any) -> FineLayer:
    layer = FineLayer(*weight.shape, **operation)
    layer.weight.data, layer.bias.data = weight.detach().clone(), bias.detach().clone()
    layer.stored_type = torch.float32
    return layer


def _exact_twin(module: Any, on_rows: bool = False) -> nn.Module:
    if isinstance(module, nn.Sequential):
        return nn.Sequential(*(_exact_twin(part, on_rows) for part in module))
    if not hasattr(module, "weight"):
        return module
    if on_rows:
        return _holding(module.weight, module.bias)
    geometry = {"stride": module.stride, "padding": module.padding}
    operation = partial(functional.conv2d, **geometry)
    if module.transposed:
        operation = partial(
            functional.conv_transpose2d, **geometry, output_padding=module.output_padding
        )
    return _holding(module.weight, module.bias, operation=operation)


class Medians(nn.Module):
    """CompressAI rounds each hyper-latent around its channel's median."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.weight = nn.Parameter(torch.zeros(channels))

    def forward(self, planes: Tensor) -> Tensor:
        return planes + self.weight[:, None, None]


class ZooContext(ContextModel):
    """`network` gives the layers, named as in `JointAutoregressiveHierarchicalPriors`."""

    def __init__(self, network: Any, context: str) -> None:
        window = network.context_prediction
        super().__init__(window.in_channels, context)
        self.hyper_decoder = nn.Sequential(
            Medians(network.h_s[0].in_channels), _exact_twin(network.h_s)
        )
        masked = window.weight * window.mask
        taps = torch.stack([masked[..., y + 2, x + 2] for y, x in TAPS[context]], 1)
        self.context = _holding(taps, window.bias)
        self.mix = _exact_twin(network.entropy_parameters, on_rows=True)
        self.least_scale = Floor(LEAST_SCALE)

    def predict(self, hyper: Tensor, neighbours: Tensor, turn: int) -> tuple[Tensor, Tensor]:
        # CompressAI's checkerboard gives its first turn no context, not even the bias.
        context = self.context(neighbours) * (turn > 0 or self.kind == "autoregressive")
        scales, means = self.mix(torch.cat([hyper, context], -1)).chunk(2, -1)
        return means, self.least_scale(scales).log2()
