"""Minnen2018 or Cheng2020 with LVQAC in place of rounding (LVQAC paper, §3 and §4).

The paper predicts the A-law from the unquantised latents, which no decoder has. Here it comes
from the hyper-decoder, and the entropy model works on companded latents.
"""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn

from gictorch.codecs.base_model import CodecModel, Coded, Decisions
from gictorch.codecs.devices import full_precision
from gictorch.codecs.lvqac.context import EntropyParameters
from gictorch.codecs.lvqac.options import LvqacOptions
from gictorch.codecs.lvqac.symbols import PointCoder, Symbols
from gictorch.codecs.lvqac.transforms import LAYER_GAIN, Transforms
from gictorch.io.packing import FixedPoint
from gictorch.quantizers.lattice import Lattice
from gictorch.quantizers.lvqac import LVQAC
from gictorch.rate.quality import STEP_UNIT
from gictorch.transforms.blocking import pad_to_multiple

STRIDE = 64
_PIXEL_SCALE, _MIDDLE_STEP = 64.0, 100
_MIDDLE_GAIN = _PIXEL_SCALE / _MIDDLE_STEP / LAYER_GAIN**4
_ENTROPY_PACE = 4.0  # these layers start from noise, when the transforms may not
_COMPANDED_RANGE = 32.0


def _networks(options: LvqacOptions) -> tuple[Transforms, nn.Module]:
    from compressai.models import Cheng2020Anchor, JointAutoregressiveHierarchicalPriors

    if options.architecture == "cheng2020":
        whole = Cheng2020Anchor(options.channels)
    else:
        whole = JointAutoregressiveHierarchicalPriors(options.channels, options.latents)
    return Transforms(whole.g_a, whole.g_s), whole.h_a


class LvqacModel(CodecModel):
    storage = 8

    def __init__(self, options: LvqacOptions) -> None:
        super().__init__(options)
        channels, latents = options.channels, options.latents
        self.transforms, self.hyper_encoder = _networks(options)
        self.priors = EntropyParameters(channels, latents, options.context)
        for layer in (*self.hyper_encoder.modules(), *self.priors.modules()):
            vars(layer)["pace"] = _ENTROPY_PACE
        kind, guide = "diamond" if options.lattice else "integer", 2 * latents * options.companding
        self.lvqac = LVQAC(options.lattice_dim, guide, kind, _COMPANDED_RANGE)
        self.latent_coder = PointCoder(self.lvqac.lattice)
        self.hyper_coder = PointCoder(Lattice("integer", channels))
        self.hyper_scales = FixedPoint(torch.zeros(channels), 8, pace=20.0)
        # (analysis, synthesis) × (offset, slope against the step's logarithm) × latent
        self.gains = FixedPoint(torch.zeros(2, 2, latents), 12, pace=5.0)

    def _gains(self, codes: Sequence[int], direction: int) -> Tensor:
        offset, slope = self.gains.weight[direction]
        finer = offset.new_tensor([math.log(_MIDDLE_STEP * STEP_UNIT / code) for code in codes])
        return _MIDDLE_GAIN * (offset + (1 + slope) * finer[:, None]).exp()[..., None, None]

    def exact(self, values: Tensor) -> Tensor:
        return values.float() if self.training else values.double()

    def analyse(
        self, pixels: Tensor, codes: Sequence[int]
    ) -> tuple[Tensor, Tensor, list[Symbols], dict[str, Tensor]]:
        """The decoded companded latents, the hyper-decoder's output, the symbols and the bits."""
        colour = pad_to_multiple(pixels.expand(-1, 3, -1, -1), STRIDE) / _PIXEL_SCALE - 2
        colour = colour.contiguous(memory_format=torch.channels_last)
        latents = self.transforms(colour).float() * self._gains(codes, 0)
        side = self.hyper_encoder(latents).float().movedim(1, -1)
        with full_precision(pixels.device):
            side, first, side_bits = self.hyper_coder(
                side, self.hyper_scales.weight.expand_as(side)
            )
            hyper = self.priors.hyper_decoder(self.exact(side.movedim(-1, 1)))
            companded = self.lvqac.compress(latents, self.lvqac.strength(hyper.float()))
            rows = self.exact(companded.flatten(2).mT)
            symbols = [first]
            dim = self.options.lattice_dim
            places, costs = [], []

            def quantise(at: Tensor, means: Tensor, log_scales: Tensor) -> Tensor:
                vectors = rows.index_select(1, at) - means, log_scales
                values, sent, bits = self.latent_coder(
                    *(v.unflatten(-1, (-1, dim)) for v in vectors)
                )
                symbols.append(sent)
                places.append(at)
                costs.append(bits.float())
                return values.flatten(-2)

            noisy = companded + torch.rand_like(companded) - 0.5 if self.training else None
            decoded = self.priors(hyper, quantise, noisy)
        bits = torch.cat(costs, 1).index_select(1, torch.cat(places).argsort())
        maps = {
            "hyperprior": side_bits[:, None],
            "latents": bits.mT.unflatten(2, latents.shape[2:]),
        }
        return decoded, hyper, symbols, maps

    def synthesise(
        self, decoded: Tensor, hyper: Tensor, codes: Sequence[int], shape: Sequence[int]
    ) -> Tensor:
        """Grey levels of the C×H×W `shape`."""
        with full_precision(decoded.device):
            latents = self.lvqac.expand(decoded.float(), self.lvqac.strength(hyper.float()))
        latents = (latents / self._gains(codes, 1)).contiguous(memory_format=torch.channels_last)
        colour = (
            self.transforms.synthesis(latents).float()[..., : shape[1], : shape[2]] + 2
        ) * _PIXEL_SCALE
        return colour if shape[0] == 3 else colour.mean(1, keepdim=True)

    def code(self, pixels: Tensor, qualities: Sequence[float], decisions: Decisions) -> Coded:
        codes = self.step_codes(qualities)
        decoded, hyper, _, bits = self.analyse(pixels, codes)
        # Shared among channels, so that no one likelihood is too small for a float.
        bits["hyperprior"] = bits["hyperprior"].expand(-1, 16, -1, -1) / 16
        return Coded(self.synthesise(decoded, hyper, codes, pixels.shape[1:]), bits)
