"""The design that ships: lapped transforms of what a thumbnail leaves, and nested contexts."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from torch import Tensor, nn

from gictorch.codecs.devices import full_precision
from gictorch.codecs.lvqac import thumbnail
from gictorch.codecs.lvqac.designs.base import MIDDLE_STEP, Design, Side
from gictorch.codecs.lvqac.lapped import PLACE_SIDE, LappedTransforms
from gictorch.codecs.lvqac.nested import NestedContext
from gictorch.rate.quality import STEP_UNIT

if TYPE_CHECKING:
    from gictorch.codecs.lvqac.model import LvqacModel


class LightDesign(Design):
    storage, scales_pace, gains_pace = 16, 3.0, 3.0
    place_side = PLACE_SIDE
    widths = ("channels",)
    side_channels = 3

    def networks(self, given: Any) -> dict[str, nn.Module]:
        sizes = self.options.channels, self.options.latents
        return {"transforms": LappedTransforms(*sizes), "priors": NestedContext(*sizes)}

    def pixel_unit(self, code: int) -> float:
        """Half way to the step, so that the networks can tell the rate."""
        return float((64 * code / STEP_UNIT) ** 0.5)

    def in_steps(self, gains: Tensor, units: Tensor) -> Tensor:
        return units / MIDDLE_STEP * gains

    def side_shift(self, code: int) -> float:
        return thumbnail.log_scale(code)

    def hyper(self, model: "LvqacModel", side: Tensor) -> Tensor:
        return side

    def base(self, hyper: Tensor, codes: Sequence[int]) -> Tensor:
        return thumbnail.enlarge(hyper, codes)

    def latents_and_side(
        self, model: "LvqacModel", pixels: Tensor, codes: Sequence[int]
    ) -> tuple[Tensor, Side]:
        with full_precision(pixels.device):
            side = model.code_side(thumbnail.shrink(pixels, codes), codes)
            base = self.base(side.hyper, codes)
        return model.transform(pixels - base, codes), side
