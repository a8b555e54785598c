"""gic_v3: gic_v2's cascade in layers over an image pyramid, with two kinds of rate control.

Yifan Wang, "Advanced Techniques for Green Image Coding via Hierarchical Vector Quantization",
PhD thesis, 2024, chapter 6 ("the thesis").

    pixels ─► PQR ─► pyramid ─► layer 1 ─► layer 2 ─► … ─► pixels
                                each is a cascade, which goes on from those before it

A sparse layer codes the error that the earlier ones left, and is added to them. A dense layer
codes the picture again, given their vectors, and takes their place.

    grid      the picture at one size; grid g is halved g times
    layer     one run of a cascade, at a grid and a step of its own
    plan      a file's list of layers
    joint     the plan comes from a table, to make the whole file as good as it can be
    embedded  the layers have falling steps, so that the file is still good when it is cut

`gictorch.codecs.cascade` has the cascade, and defines its words.
"""

from gictorch.codecs.gic_v3.codec import GicV3
from gictorch.codecs.gic_v3.model import LayeredModel
from gictorch.codecs.gic_v3.options import LayeredOptions

__all__ = ["GicV3", "LayeredModel", "LayeredOptions"]
