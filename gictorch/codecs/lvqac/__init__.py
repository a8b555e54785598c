"""lvqac: a neural codec that rounds its latents to a lattice, after companding them.

Xi Zhang and Xiaolin Wu, "LVQAC: Lattice Vector Quantization Coupled with Spatially Adaptive
Companding for Efficient Learned Image Compression".

    pixels ─► analysis ─► less the mean ─► compand ─► lattice ─► expand ─► synthesis ─► pixels
       │          │             ▲             ▲          ▲          │
       ▼          ▼             └──────── means and scales ◄─ decoded neighbours
    thumbnail or hyperprior ─► hyper ─────────────┘

    latents  the analysis network's output; a place has one of each channel
    hyper    what is coded before them: the thumbnail, or the hyper-decoder's output
    scale    how far a latent is likely to be from its mean; its bin picks a table
    coset    one of the lattice's two halves: whole numbers, or all of them shifted by ½
    member   a latent whose scale is large enough to be pooled into a lattice vector
    turn     a set of places whose latents are decoded together
    exact    of a layer: its output is the same on every device

`designs` has a class for each design. The shipped one's parts are in lapped.py, thumbnail.py and
nested.py. The paper's networks are in transforms.py, minnen.py, context.py and zoo_context.py.
"""

from gictorch.codecs.lvqac.codec import Lvqac
from gictorch.codecs.lvqac.model import LvqacModel
from gictorch.codecs.lvqac.options import LvqacOptions

__all__ = ["Lvqac", "LvqacModel", "LvqacOptions"]
