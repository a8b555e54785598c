"""Layers whose float64 outputs are the same on every device.

Activations are multiples of 1/16 within ±2048 and stored weights are 8-bit dyadic fractions, so
float64 holds every sum exactly, in any order. In float32 they train, rounding straight through.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.transforms.blocking import rounded

ACTIVATION_UNIT, ACTIVATION_LIMIT = 16, 2048


class ExactLayer(nn.Module):
    """A convolution of N×C×H×W planes or, with no `kernel`, a product with …×C rows."""

    def __init__(self, inputs: int, outputs: int, kernel: int = 0, leaky: bool = True) -> None:
        super().__init__()
        self.leaky = leaky
        self.layer = nn.Conv2d(inputs, outputs, kernel) if kernel else nn.Linear(inputs, outputs)

    def forward(self, values: Tensor) -> Tensor:
        weight, bias = self.layer.weight.to(values.dtype), self.layer.bias
        assert bias is not None
        if isinstance(self.layer, nn.Linear):
            sums = functional.linear(values, weight)
        else:
            sums, bias = functional.conv2d(values, weight, padding="same"), bias[:, None, None]
        if values.dtype == torch.float64:
            sums = rounded(sums, 2.0**24)  # removes the dust that an FFT convolution would leave
        sums = sums + bias.to(values.dtype)
        return to_activation(functional.leaky_relu(sums, 1 / 8) if self.leaky else sums)


def to_activation(values: Tensor) -> Tensor:
    return rounded(values.clamp(-ACTIVATION_LIMIT, ACTIVATION_LIMIT), ACTIVATION_UNIT)
