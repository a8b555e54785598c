"""gic_v1: vector quantisation from large blocks to small, at each size of an image pyramid.

Yifan Wang, "Advanced Techniques for Green Image Coding via Hierarchical Vector Quantization",
PhD thesis, 2024, chapter 4 ("the thesis"). Also published as MGBVQ.

    pixels ─► PQR ─► pyramid ─► for each grid, from the coarsest:

        decoded coarser grid ─► double ─┬─► stage ─► stage ─► … ─► decoded grid
                                        │     ▲        ▲
                                        └─ guidance ───┘

    grid       the picture at one size; grid g is halved g times
    stage      one pass over a grid with one block size, which codes the error that is left
    book       a codebook; a stage with larger blocks wraps it, by halving them to fit
    guidance   a block's slope in the coarser grid, as a direction and a strength
    kind       the part of a book that the direction selects
    candidate  how many of a book's codewords a plane uses in a stage
    state      two bits for a block: it has a codeword; a later stage has one inside it
"""

from gictorch.codecs.gic_v1.codec import GicV1
from gictorch.codecs.gic_v1.model import MultiGridModel
from gictorch.codecs.gic_v1.options import MultiGridOptions

__all__ = ["GicV1", "MultiGridModel", "MultiGridOptions"]
