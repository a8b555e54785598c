"""The base of the trainable models that are made of cascades."""

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor

from gictorch.codecs.base_model import NO_LATENTS, CodecModel, Decisions
from gictorch.codecs.cascade.dense.layout import AC, TOP
from gictorch.codecs.cascade.dense.model.planes import DenseCascades
from gictorch.codecs.cascade.options import CascadeOptions
from gictorch.codecs.cascade.sparse.planes import PlaneCascades
from gictorch.codecs.devices import full_precision
from gictorch.codecs.latents import (
    Latents,
    checked,
    colour_latent,
    colours_in,
    level_name,
    shape_in,
    shape_latent,
    step_latent,
)
from gictorch.errors import OptionError
from gictorch.io.tiles import shrink
from gictorch.transforms.post_filter import PostFilter

Cascades = DenseCascades | PlaneCascades


def new_cascades(options: CascadeOptions, first: Cascades | None = None) -> Cascades:
    """Those of a first layer; or, given those, the ones for gic_v3's later layers."""
    if not options.dense:
        return PlaneCascades(options)
    assert not isinstance(first, PlaneCascades)
    return DenseCascades(options, first)


class CascadeModel(CodecModel):
    options: CascadeOptions
    planes: Cascades
    filter: PostFilter | None

    @property
    def widths(self) -> tuple[str, ...]:
        added = "tilt_filters", "tilt_units", "smoothing_pairs"
        return "hidden_units", "chroma_units", "context_units", *added

    def _one_dense_layer(self) -> DenseCascades:
        if not (self.is_static and isinstance(self.planes, DenseCascades)):
            raise OptionError(NO_LATENTS)
        return self.planes

    def in_steps(self, pixels: Tensor, codes: Sequence[int], decisions: Decisions) -> Tensor:
        """The planes that the first cascades code, rounded just as `code` rounds them."""
        return self.to_planes(pixels, codes, decisions)

    def to_latents(self, pixels: Tensor, quality: float) -> Latents:
        cascades, codes = self._one_dense_layer(), self.step_codes([quality] * len(pixels))
        decisions, values = Decisions(), list[Tensor]()
        with full_precision(pixels.device):
            cascades(self.in_steps(pixels, codes, decisions), codes, {}, values=values)
        names = [*map(level_name, range(self.options.levels)), TOP]
        side = step_latent(codes, pixels) | colour_latent(decisions["colours"], pixels)
        return dict(zip(names, reversed(values))) | side | shape_latent(pixels)

    def from_latents(self, latents: Mapping[str, Tensor]) -> Tensor:
        cascades, (channels, height, width) = self._one_dense_layer(), shape_in(latents)
        sizes = [(shrink(height, n + 1), shrink(width, n + 1)) for n in range(self.options.levels)]
        values = [checked(latents, level_name(n), AC * channels, *s) for n, s in enumerate(sizes)]
        top, steps = checked(latents, TOP, channels, *sizes[-1]), checked(latents, "step")
        with full_precision(top.device):
            whole = cascades.synthesise([top, *reversed(values)], steps)
            planes = [part[..., :height, :width] for part in whole]
            if self.filter is not None:
                planes[0] = self.filter(planes[0], through_taps=True)
            return self.pqr.inverse(torch.cat(planes, 1), colours_in(latents), steps)
