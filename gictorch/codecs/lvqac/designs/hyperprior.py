"""The two designs on the LVQAC paper's networks, whose hyper-latents come from the latents."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from torch import Tensor, nn

from gictorch.codecs.lvqac.context import EntropyParameters
from gictorch.codecs.lvqac.designs.base import MIDDLE_STEP, Design, Side
from gictorch.codecs.lvqac.minnen import MinnenLayers
from gictorch.codecs.lvqac.options import LvqacOptions
from gictorch.codecs.lvqac.symbols import PointCoder
from gictorch.codecs.lvqac.transforms import LAYER_GAIN, Transforms
from gictorch.codecs.lvqac.zoo_context import ZooContext
from gictorch.io.compressai import importing_compressai
from gictorch.quantizers.lattice import Lattice
from gictorch.rate.quality import DEFAULT_QUALITY, STEP_UNIT, step_code

if TYPE_CHECKING:
    from gictorch.codecs.lvqac.model import LvqacModel

_ENTROPY_PACE = 4.0  # revision 1's layers start from noise, when the transforms may not


def _compressais_network(options: LvqacOptions) -> Any:
    with importing_compressai(f"lvqac with CompressAI's {options.architecture}"):
        from compressai.models import Cheng2020Anchor, JointAutoregressiveHierarchicalPriors

    if options.architecture == "cheng2020":
        return Cheng2020Anchor(options.channels)
    return JointAutoregressiveHierarchicalPriors(options.channels, options.latents)


def _transforms_of(network: Any) -> dict[str, nn.Module]:
    return {"transforms": Transforms(network.g_a, network.g_s), "hyper_encoder": network.h_a}


class _Hyperprior(Design):
    place_side, scales_pace, gains_pace = 16, 20.0, 5.0
    origin: ClassVar[int]  # the grey level that the transforms see as 0
    unit: ClassVar[int]  # and how many more they see as 1

    def __init__(self, options: LvqacOptions) -> None:
        super().__init__(options)
        self.side_channels = options.channels

    def pixel_unit(self, code: int) -> float:
        return self.unit

    def hyper(self, model: "LvqacModel", side: Tensor) -> Tensor:
        return model.priors.hyper_decoder(side)

    def base(self, hyper: Tensor, codes: Sequence[int]) -> float:
        return self.origin

    def latents_and_side(
        self, model: "LvqacModel", pixels: Tensor, codes: Sequence[int]
    ) -> tuple[Tensor, Side]:
        latents = model.transform(pixels - self.origin, codes)
        return latents, model.code_side(model.hyper_encoder(latents), codes)


class FirstDesign(_Hyperprior):
    """Revision 1: every latent is on the lattice, and the hyper-decoder sets the companding."""

    storage, origin, unit = 8, 128, 64

    def __init__(self, options: LvqacOptions) -> None:
        super().__init__(options)
        self.guide_channels = 2 * options.latents * options.companding

    def _untrained_network(self) -> Any:
        if self.options.architecture == "minnen2018":
            return MinnenLayers(self.options.channels, self.options.latents)
        return _compressais_network(self.options)

    def networks(self, given: Any) -> dict[str, nn.Module]:
        options, networks = self.options, _transforms_of(given or self._untrained_network())
        networks["priors"] = EntropyParameters(options.channels, options.latents, options.context)
        for layer in (*networks["hyper_encoder"].modules(), *networks["priors"].modules()):
            vars(layer)["pace"] = _ENTROPY_PACE
        return networks

    def latent_coder(self, lattice: Lattice) -> PointCoder:
        return PointCoder(lattice)

    def in_steps(self, gains: Tensor, units: Tensor) -> Tensor:
        return units / MIDDLE_STEP / LAYER_GAIN**4 * gains


class ZooDesign(_Hyperprior):
    """Revision 2 with CompressAI's layers throughout, so that it can take on their weights."""

    storage, origin, unit = 32, 0, 255

    def __init__(self, options: LvqacOptions) -> None:
        super().__init__(options)
        self.middle_code = step_code(options.quality_steps, DEFAULT_QUALITY)

    def networks(self, given: Any) -> dict[str, nn.Module]:
        network = given or _compressais_network(self.options)
        return _transforms_of(network) | {"priors": ZooContext(network, self.options.context)}

    def first_log_gain(self, is_trained: bool) -> float:
        """Zero leaves a trained network exactly as it is, at the default quality."""
        fitted = self.unit * STEP_UNIT / self.middle_code / LAYER_GAIN**4
        return 0.0 if is_trained else math.log(fitted)

    def in_steps(self, gains: Tensor, units: Tensor) -> Tensor:
        return gains
