"""gic_x: blocks of many sizes, each with a learned predictor and a learned dictionary.

It has no paper of its own. It joins MGBVQ's blocks of many sizes (see gic_v1) with the class
update of multi-class K-SVD (see ksvd). docs/codecs/gic_x.md describes the design.

    pixels ─► PQR ─► blocks ─► class ─► prediction + atoms ─► deblocking ─► post-filter ─► pixels
                                 ▲          ▲          │
                              network ◄─ neighbours ◄──┘

    superblock  a 64×64 square, which is divided into blocks
    cell        4×4 samples: the smallest block
    family      a block size, whichever way it lies; a shape is a family and an orientation
    class       a predictor and a dictionary for one family
    label       a class, and whether it is transposed
    atom        one pattern of a dictionary; a scan lists a class's atoms in coding order
    slope       the multiple of decoded P that a block of Q or R starts from
    nudge       a small change of step, which a superblock picks for its values
    probe       a learned pattern in a block's neighbours, whose size a deep context reads
    patch       8×8 pixels, which a tile's map gives to blocks, to the palette or to a copy
    screen      the map, the palette and its indices: what `palette` and `block_copy` add
    question    a yes or no about a pixel's index in the palette
    tuned       of a tile: its step varies with place and frequency, as `tune="perceptual"` asks
    gauge       how hard a whole picture is, which sets the steps of its tuned tiles
    trace       a log of a stream's symbols, for training

The encoder and the decoder are in C, in `core/`, and `weights` calls them. `model` is the torch
module that trains the weights; it is not imported here, so that coding a file needs no torch.
"""

from gictorch.codecs.gic_x.codec import GicX
from gictorch.codecs.gic_x.options import BlockOptions

__all__ = ["BlockOptions", "GicX"]
