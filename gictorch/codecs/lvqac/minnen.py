"""Minnen2018's transforms and hyper-encoder, so that revision 1's files open without CompressAI.

Parameters and buffers have CompressAI's names, which are in users' checkpoints and state dicts.
"""

from functools import partial

import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.quantizers.codebook import straight_through

_PEDESTAL = 2.0**-36
_halving = partial(nn.Conv2d, kernel_size=5, stride=2, padding=2)
_doubling = partial(nn.ConvTranspose2d, kernel_size=5, stride=2, padding=2, output_padding=1)


class Floor(nn.Module):
    """Raises values to `least`. Those below it keep the gradients that would lift them."""

    bound: Tensor

    def __init__(self, least: float) -> None:
        super().__init__()
        self.register_buffer("bound", torch.tensor([least]))

    def forward(self, values: Tensor) -> Tensor:
        raised = straight_through(values.detach().maximum(self.bound), values)
        if raised.requires_grad:
            sunk = values < self.bound
            raised.register_hook(lambda slope: slope.masked_fill(sunk & (slope > 0), 0))
        return raised


class _Squared(nn.Module):
    """From a weight that is stored as its square root."""

    pedestal: Tensor

    def __init__(self, least: float) -> None:
        super().__init__()
        self.register_buffer("pedestal", torch.tensor([_PEDESTAL]))
        self.lower_bound = Floor((least + _PEDESTAL) ** 0.5)

    def init(self, weight: Tensor) -> Tensor:
        return (weight + self.pedestal).sqrt()

    def forward(self, root: Tensor) -> Tensor:
        return self.lower_bound(root).square() - self.pedestal


class DivisiveNorm(nn.Module):
    """GDN (Ballé, Laparra and Simoncelli, 2016): x / √(β + γ x²), or x times that root."""

    def __init__(self, channels: int, inverse: bool) -> None:
        super().__init__()
        self.inverse = inverse
        self.beta_reparam, self.gamma_reparam = _Squared(1e-6), _Squared(0.0)
        self.beta = nn.Parameter(self.beta_reparam.init(torch.ones(channels)))
        self.gamma = nn.Parameter(self.gamma_reparam.init(torch.eye(channels) / 10))

    def forward(self, planes: Tensor) -> Tensor:
        mix = self.gamma_reparam(self.gamma)[..., None, None]
        energy = functional.conv2d(planes.square(), mix, self.beta_reparam(self.beta))
        return planes * (energy.sqrt() if self.inverse else energy.rsqrt())


def _transform(first: int, channels: int, last: int, inverse: bool) -> nn.Sequential:
    resize = _doubling if inverse else _halving
    layers = nn.Sequential(resize(first, channels))
    for outputs in (channels, channels, last):
        layers.extend([DivisiveNorm(channels, inverse), resize(channels, outputs)])
    return layers


class MinnenLayers:
    def __init__(self, channels: int, latents: int) -> None:
        self.g_a = _transform(3, channels, latents, inverse=False)
        self.g_s = _transform(latents, channels, 3, inverse=True)
        self.h_a = nn.Sequential(nn.Conv2d(latents, channels, 3, padding=1))
        for _ in range(2):
            self.h_a.extend([nn.LeakyReLU(), _halving(channels, channels)])
