"""Layers whose float64 outputs are the same on every device.

Activations lie within ±2048, and they and the stored weights are short binary fractions. So float64
holds every sum exactly, in any order. In float32 the same layers train.
"""

import math
from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.io.packing import Packed
from gictorch.transforms.blocking import rounded

ACTIVATION_UNIT, ACTIVATION_LIMIT = 16, 2048
_FINE_UNIT, _WEIGHT_UNIT = 2.0**12, 2.0**20


class ExactLayer(nn.Module):
    """A convolution of N×C×H×W planes or, with no `kernel`, a product with …×C rows.

    It is revision 1's layer: its weights are stored in 8 bits, and its outputs are sixteenths.
    """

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


def _on_rows(rows: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    return functional.linear(rows, weight.flatten(1), bias)


class FineLayer(Packed):
    """Revision 2's layer: its weights are multiples of 2⁻²⁰, and it rounds its inputs to 2⁻¹².

    That is exact while a sum's terms add up to less than 2²¹ in size, far beyond any picture's.
    `shape` is the weight's, which a product with rows flattens. A convolution is an `operation`.
    """

    pace = 2.0
    stored_type = torch.float16

    def __init__(self, *shape: int, operation: Callable[..., Tensor] = _on_rows) -> None:
        super().__init__()
        self.operation = operation
        self.weight = nn.Parameter((2 * torch.rand(shape) - 1) / math.prod(shape[1:]) ** 0.5)
        self.bias = nn.Parameter(torch.zeros(shape[0]))

    def pack(self, name: str, value: Tensor) -> Tensor:
        return self.unpack(name, value).to(self.stored_type)

    def unpack(self, name: str, stored: Tensor) -> Tensor:
        return rounded(stored.float(), _WEIGHT_UNIT)

    def forward(self, values: Tensor) -> Tensor:
        if values.dtype != torch.float64:
            return self.operation(values, self.weight, self.bias)
        values = rounded(values.clamp(-ACTIVATION_LIMIT, ACTIVATION_LIMIT), _FINE_UNIT)
        sums = self.operation(values, self.weight.double(), self.bias.double())
        return rounded(sums, _FINE_UNIT * _WEIGHT_UNIT)
