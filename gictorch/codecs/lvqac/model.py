"""A neural codec with LVQAC in place of rounding (LVQAC paper, §3 and §4).

The paper predicts the A-law from the unquantised latents, which no decoder has. In revision 1 it
comes from the hyper-decoder, and in revision 2 from each latent's predicted scale.
"""

import math
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from gictorch.codecs.base_model import CodecModel, Coded, Decisions
from gictorch.codecs.devices import full_precision
from gictorch.codecs.lvqac import thumbnail
from gictorch.codecs.lvqac.context import EntropyParameters
from gictorch.codecs.lvqac.lapped import LappedTransforms
from gictorch.codecs.lvqac.minnen import MinnenLayers
from gictorch.codecs.lvqac.nested import NestedContext
from gictorch.codecs.lvqac.options import LvqacOptions
from gictorch.codecs.lvqac.pooled import PooledCoder
from gictorch.codecs.lvqac.symbols import PointCoder, Symbols
from gictorch.codecs.lvqac.transforms import LAYER_GAIN, Transforms
from gictorch.codecs.lvqac.zoo_context import ZooContext
from gictorch.io.compressai import importing_compressai
from gictorch.io.packing import FixedPoint
from gictorch.quantizers.lattice import Lattice
from gictorch.quantizers.lvqac import LVQAC
from gictorch.rate.quality import DEFAULT_QUALITY, STEP_UNIT
from gictorch.transforms.blocking import pad_to_multiple

STRIDE = 64
_MIDDLE_STEP = 100
_ENTROPY_PACE = 4.0  # revision 1's layers start from noise, when the transforms may not
_COMPANDED_RANGE = 32.0


def _untrained_network(options: LvqacOptions) -> Any:
    if (options.architecture, options.revision) == ("minnen2018", 1):
        return MinnenLayers(options.channels, options.latents)
    with importing_compressai(f"lvqac with CompressAI's {options.architecture}"):
        from compressai.models import Cheng2020Anchor, JointAutoregressiveHierarchicalPriors

    if options.architecture == "cheng2020":
        return Cheng2020Anchor(options.channels)
    return JointAutoregressiveHierarchicalPriors(options.channels, options.latents)


class LvqacModel(CodecModel):
    """A `network` of CompressAI's gives its layers, in place of untrained ones."""

    needs_float32 = False

    def __init__(self, options: LvqacOptions, *, network: Any = None) -> None:
        super().__init__(options)
        first, latents = options.revision == 1, options.latents
        self.storage = 8 if first else 16 if options.lapped else 32
        self._add_networks(network)
        guide = 2 * latents * (first and options.companding)
        kind = "diamond" if options.lattice else "integer"
        self.lvqac = LVQAC(options.lattice_dim, guide, kind, _COMPANDED_RANGE)
        self.latent_coder = PointCoder(self.lvqac.lattice) if first else PooledCoder(options)
        side = 3 if options.lapped else options.channels
        self.hyper_coder = PointCoder(Lattice("integer", side))
        self.hyper_scales = FixedPoint(torch.zeros(side), 8, pace=3.0 if options.lapped else 20.0)
        # (analysis, synthesis) × (offset, slope against the step's logarithm) × latent
        self.gains = FixedPoint(torch.zeros(2, 2, latents), 12, pace=3.0 if options.lapped else 5.0)
        self.middle_code = _MIDDLE_STEP * STEP_UNIT
        if options.as_compressai:
            # Gains of zero leave a trained network exactly as it is, at the default quality.
            (self.middle_code,) = self.step_codes([DEFAULT_QUALITY])
            fitted = 255 * STEP_UNIT / self.middle_code / LAYER_GAIN**4
            self.gains.weight.data[:, 0] = 0 if network else math.log(fitted)

    def _add_networks(self, network: Any) -> None:
        options = self.options
        self.transforms: Any
        self.priors: Any
        if options.lapped:
            self.transforms = LappedTransforms(options.channels, options.latents)
            self.priors = NestedContext(options.channels, options.latents)
            return
        network = network or _untrained_network(options)
        self.transforms, self.hyper_encoder = Transforms(network.g_a, network.g_s), network.h_a
        if options.revision == 1:
            self.priors = EntropyParameters(options.channels, options.latents, options.context)
            for layer in (*self.hyper_encoder.modules(), *self.priors.modules()):
                vars(layer)["pace"] = _ENTROPY_PACE
        else:
            self.priors = ZooContext(network, options.context)

    def _pixel_unit(self, code: int) -> float:
        """The grey levels that the transforms see as 1."""
        if self.options.lapped:  # half way to the step, so that the networks can tell the rate
            return (64 * code / STEP_UNIT) ** 0.5
        return 255 if self.options.as_compressai else 64

    def _units(self, codes: Sequence[int]) -> Tensor:
        return self.gains.weight.new_tensor(list(map(self._pixel_unit, codes))).view(-1, 1, 1, 1)

    def _base(self, hyper: Tensor | None, codes: Sequence[int]) -> Tensor | float:
        """The grey levels that the transforms see as 0."""
        if hyper is not None and self.options.lapped:
            return thumbnail.enlarge(hyper, codes)
        return 0 if self.options.as_compressai else 128

    def _gains(self, codes: Sequence[int], direction: int) -> Tensor:
        """N×M×1×1: the steps in one unit of the analysis's output, or of the synthesis's input."""
        offset, slope = self.gains.weight[direction]
        finer = offset.new_tensor([math.log(self.middle_code / code) for code in codes])
        gains = (offset + (1 + slope) * finer[:, None]).exp()[..., None, None]
        if self.options.as_compressai:
            return gains
        fitted = 1 if self.options.lapped else LAYER_GAIN**4
        return self._units(codes) / _MIDDLE_STEP / fitted * gains

    def exact(self, values: Tensor) -> Tensor:
        return values.float() if self.training else values.double()

    def side_scales(self, codes: Sequence[int], size: Sequence[int]) -> Tensor:
        """The N×h×w×C log scales of the hyper-latents."""
        weight = self.hyper_scales.weight
        shifts = weight.new_tensor([thumbnail.log_scale(c) * self.options.lapped for c in codes])
        return (weight + shifts.view(-1, 1, 1, 1)).expand(-1, *size, -1)

    def hyper_of(self, side: Tensor) -> Tensor:
        """What N×h×w×C decoded hyper-latents tell the context model and the synthesis."""
        planes = self.exact(side.movedim(-1, 1))
        return planes if self.options.lapped else self.priors.hyper_decoder(planes)

    def _latents(self, pixels: Tensor, base: Tensor | float, codes: Sequence[int]) -> Tensor:
        colour = ((pixels - base) / self._units(codes)).contiguous(
            memory_format=torch.channels_last
        )
        return self.transforms(colour).float() * self._gains(codes, 0)

    def _code_side(self, side: Tensor, codes: Sequence[int]) -> tuple[Tensor, Symbols, Tensor]:
        with full_precision(side.device):
            scales = self.side_scales(codes, side.shape[2:])
            values, symbols, bits = self.hyper_coder(side.float().movedim(1, -1), scales)
            return self.hyper_of(values), symbols, bits[:, None]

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

    def analyse(
        self, pixels: Tensor, codes: Sequence[int]
    ) -> tuple[Tensor, Tensor, list[Symbols], dict[str, Tensor]]:
        """The decoded latents, `hyper`, the symbols and the bits."""
        pixels = pad_to_multiple(pixels.expand(-1, 3, -1, -1), STRIDE)
        if self.options.lapped:
            with full_precision(pixels.device):
                hyper, side, side_bits = self._code_side(thumbnail.shrink(pixels, codes), codes)
                base = self._base(hyper, codes)
            latents = self._latents(pixels, base, codes)
        else:
            latents = self._latents(pixels, self._base(None, codes), codes)
            hyper, side, side_bits = self._code_side(self.hyper_encoder(latents), codes)
        with full_precision(pixels.device):
            decoded, symbols, bits = self._code_latents(latents, hyper)
        return decoded, hyper, [side, *symbols], {"hyperprior": side_bits, "latents": bits}

    def synthesise(
        self, decoded: Tensor, hyper: Tensor, codes: Sequence[int], shape: Sequence[int]
    ) -> Tensor:
        """Grey levels of the C×H×W `shape`."""
        with full_precision(decoded.device):
            latents = self.lvqac.expand(decoded.float(), self.lvqac.strength(hyper.float()))
            base = self._base(hyper, codes)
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
