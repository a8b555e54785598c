"""gic_v2 as a torch module: the colour transform, the cascades and the post-filter."""

from collections.abc import Sequence

import torch
from torch import Tensor

from gictorch.codecs.base_model import Coded, Codes, Decisions
from gictorch.codecs.cascade.model import CascadeModel, new_cascades
from gictorch.codecs.cascade.options import CascadeOptions
from gictorch.codecs.devices import full_precision
from gictorch.transforms.post_filter import PostFilter


class GicV2Model(CascadeModel):
    def __init__(self, options: CascadeOptions) -> None:
        super().__init__(options)
        self.planes = new_cascades(options)
        self.filter = PostFilter() if options.post_filter else None

    def code(self, pixels: Tensor, qualities: Sequence[float], decisions: Decisions) -> Coded:
        return self.code_at(pixels, self.step_codes(qualities), decisions)

    @property
    def is_static(self) -> bool:
        return self.options.dense

    def code_at(self, pixels: Tensor, codes: Codes, decisions: Decisions) -> Coded:
        bits = dict[str, Tensor]()
        with full_precision(pixels.device):
            planes = self.to_planes(pixels, codes, decisions)
            decoded = self.planes(planes, codes, decisions.setdefault("fields", {}), bits)
            if self.filter is not None:
                decoded[0] = self.filter(decoded[0], planes[:, :1])
            return Coded(self.to_pixels(torch.cat(decoded, 1), codes, decisions["colours"]), bits)
