"""A neural codec with LVQAC in place of rounding (LVQAC paper, §3 and §4).

The paper predicts the A-law from the unquantised latents, which no decoder has. In revision 1 it
comes from the hyper-decoder, and in revision 2 from each latent's predicted scale.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import torch
from torch import Tensor

from gictorch.codecs.base_model import CodecModel, Coded, Decisions
from gictorch.codecs.devices import full_precision
from gictorch.codecs.latents import (
    Latents,
    checked,
    codes_in,
    shape_in,
    shape_latent,
    step_latent,
)
from gictorch.codecs.lvqac.designs import design_of
from gictorch.codecs.lvqac.designs.base import Design, Side
from gictorch.codecs.lvqac.options import LvqacOptions
from gictorch.codecs.lvqac.symbols import PointCoder, Symbols
from gictorch.io.packing import FixedPoint
from gictorch.quantizers.codebook import straight_through
from gictorch.quantizers.lattice import Lattice
from gictorch.quantizers.lvqac import LVQAC
from gictorch.transforms.blocking import pad_to_multiple

STRIDE = 64
_COMPANDED_RANGE = 32.0


class LvqacModel(CodecModel):
    """A `network` of CompressAI's gives its layers, in place of untrained ones."""

    needs_float32 = False
    transforms: Any  # these three are the design's
    priors: Any
    hyper_encoder: Any

    def __init__(self, options: LvqacOptions, *, network: Any = None) -> None:
        super().__init__(options)
        design = self.design
        self.storage, self.middle_code = design.storage, design.middle_code
        for name, module in design.networks(network).items():
            self.add_module(name, module)
        kind = "diamond" if options.lattice else "integer"
        self.lvqac = LVQAC(options.lattice_dim, design.guide_channels, kind, _COMPANDED_RANGE)
        self.latent_coder = design.latent_coder(self.lvqac.lattice)
        self.hyper_coder = PointCoder(Lattice("integer", design.side_channels))
        self.hyper_scales = FixedPoint(torch.zeros(design.side_channels), 8, design.scales_pace)
        # (analysis, synthesis) × (offset, slope against the step's logarithm) × latent
        self.gains = FixedPoint(torch.zeros(2, 2, options.latents), 12, design.gains_pace)
        self.gains.weight.data[:, 0] = design.first_log_gain(network is not None)

    @property
    def design(self) -> Design:
        return design_of(self.options)

    @property
    def widths(self) -> tuple[str, ...]:
        return self.design.widths

    def _units(self, codes: Sequence[int]) -> Tensor:
        return self.gains.weight.new_tensor([*map(self.design.pixel_unit, codes)]).view(-1, 1, 1, 1)

    def _gains(self, codes: Sequence[int], direction: int) -> Tensor:
        """N×M×1×1: the steps in one unit of the analysis's output, or of the synthesis's input."""
        offset, slope = self.gains.weight[direction]
        finer = offset.new_tensor([math.log(self.middle_code / code) for code in codes])
        gains = (offset + (1 + slope) * finer[:, None]).exp()[..., None, None]
        return self.design.in_steps(gains, self._units(codes))

    def exact(self, values: Tensor) -> Tensor:
        return values.float() if self.training else values.double()

    def side_scales(self, codes: Sequence[int], size: Sequence[int]) -> Tensor:
        """The N×h×w×C log scales of the hyper-latents."""
        weight = self.hyper_scales.weight
        shifts = weight.new_tensor([*map(self.design.side_shift, codes)])
        return (weight + shifts.view(-1, 1, 1, 1)).expand(-1, *size, -1)

    def hyper_of(self, side: Tensor) -> Tensor:
        """What N×h×w×C decoded hyper-latents tell the context model and the synthesis."""
        return self.design.hyper(self, self.exact(side.movedim(-1, 1)))

    def transform(self, pixels: Tensor, codes: Sequence[int]) -> Tensor:
        """Unquantised latents, in steps, from grey levels less the design's base."""
        colour = (pixels / self._units(codes)).contiguous(memory_format=torch.channels_last)
        return self.transforms(colour).float() * self._gains(codes, 0)

    def code_side(self, side: Tensor, codes: Sequence[int]) -> Side:
        with full_precision(side.device):
            scales = self.side_scales(codes, side.shape[2:])
            values, symbols, bits = self.hyper_coder(side.float().movedim(1, -1), scales)
            return Side(self.hyper_of(values), symbols, bits[:, None])

    def _code_latents(self, latents: Tensor, hyper: Tensor) -> tuple[Tensor, list[Symbols], Tensor]:
        companded = self.lvqac.compress(latents, self.lvqac.strength(hyper.float()))
        rows, width = self.exact(companded.flatten(2).mT), self.latent_coder.width
        symbols, priced = [], []

        def quantise(at: Tensor, means: Tensor, log_scales: Tensor, first: int = 0) -> Tensor:
            own = rows.narrow(2, first, means.shape[2]).index_select(1, at)
            vectors = (part.unflatten(-1, (-1, width)) for part in (own - means, log_scales))
            values, sent, bits = self.latent_coder(*vectors)
            symbols.append(sent)
            priced.append((at, first, bits))
            return values.flatten(-2)

        serial = self.training and self.options.context == "autoregressive"
        noisy = companded + torch.rand_like(companded) - 0.5 if serial else None
        return self.priors(hyper, quantise, noisy), symbols, self.bit_map(priced, latents.shape[2:])

    def bit_map(self, priced: Sequence[tuple[Tensor, int, Tensor]], size: Sequence[int]) -> Tensor:
        """N×vectors×h×w, from each turn's places, first channel and N×P×vectors bits."""
        groups = []
        for start in sorted({first for _, first, _ in priced}):
            places, bits = zip(*((at, own) for at, first, own in priced if first == start))
            groups.append(torch.cat(bits, 1).index_select(1, torch.cat(places).argsort()))
        return torch.cat(groups, 2).float().mT.unflatten(2, size)

    def _latents_and_side(self, pixels: Tensor, codes: Sequence[int]) -> tuple[Tensor, Side]:
        padded = pad_to_multiple(pixels.expand(-1, 3, -1, -1), STRIDE)
        return self.design.latents_and_side(self, padded, codes)

    def analyse(
        self, pixels: Tensor, codes: Sequence[int]
    ) -> tuple[Tensor, Tensor, list[Symbols], dict[str, Tensor]]:
        """The decoded latents, `hyper`, the symbols and the bits."""
        latents, side = self._latents_and_side(pixels, codes)
        with full_precision(pixels.device):
            decoded, symbols, bits = self._code_latents(latents, side.hyper)
        spent = {"hyperprior": side.bits, "latents": bits}
        return decoded, side.hyper, [side.symbols, *symbols], spent

    def synthesise(
        self, decoded: Tensor, hyper: Tensor, codes: Sequence[int], shape: Sequence[int]
    ) -> Tensor:
        """Grey levels of the C×H×W `shape`."""
        with full_precision(decoded.device):
            latents = self.lvqac.expand(decoded.float(), self.lvqac.strength(hyper.float()))
            base = self.design.base(hyper, codes)
        latents = latents / self._gains(codes, 1)
        colour = self.transforms.synthesis(latents.contiguous(memory_format=torch.channels_last))
        colour = (colour.float() * self._units(codes) + base)[..., : shape[1], : shape[2]]
        return colour if shape[0] == 3 else colour.mean(1, keepdim=True)

    def code(self, pixels: Tensor, qualities: Sequence[float], decisions: Decisions) -> Coded:
        codes = self.step_codes(qualities)
        decoded, hyper, _, bits = self.analyse(pixels, codes)
        # Shared among channels, so that no one likelihood is too small for a float.
        bits["hyperprior"] = bits["hyperprior"].expand(-1, 16, -1, -1) / 16
        return Coded(self.synthesise(decoded, hyper, codes, pixels.shape[1:]), bits)

    def to_latents(self, pixels: Tensor, quality: float) -> Latents:
        codes = self.step_codes([quality] * len(pixels))
        latents, side = self._latents_and_side(pixels, codes)
        with full_precision(pixels.device):
            decoded = self._code_latents(latents, side.hyper)[0].float()
        decoded = decoded if self.training else straight_through(decoded.detach(), latents)
        found = {"y": decoded.contiguous(), "hyper": side.hyper.float()}
        return found | step_latent(codes, pixels) | shape_latent(pixels)

    def from_latents(self, latents: Mapping[str, Tensor]) -> Tensor:
        shape = shape_in(latents)
        size = (-(-length // STRIDE) * STRIDE // self.design.place_side for length in shape[1:])
        decoded = checked(latents, "y", self.options.latents, *size)
        return self.synthesise(decoded, checked(latents, "hyper"), codes_in(latents), shape)
