"""gic_v2: a cascade of learned 2×2 transforms, with vector quantisation at each level.

Yifan Wang, "Advanced Techniques for Green Image Coding via Hierarchical Vector Quantization",
PhD thesis, 2024, chapter 5 and §7.2.

    pixels ─► PQR ─┬─► P ────► cascade ─► post-filter ─┬─► inverse PQR ─► pixels
                   └─► Q, R ─► cascade ────────────────┘

`gictorch.codecs.cascade` has the cascade, and defines its words.
"""

from gictorch.codecs.cascade.options import CascadeOptions
from gictorch.codecs.gic_v2.codec import GicV2
from gictorch.codecs.gic_v2.model import GicV2Model

__all__ = ["CascadeOptions", "GicV2", "GicV2Model"]
