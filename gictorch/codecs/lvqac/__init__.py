"""lvqac: a neural codec that rounds its latents to a lattice, after companding them.

Xi Zhang and Xiaolin Wu, "LVQAC: Lattice Vector Quantization Coupled with Spatially Adaptive
Companding for Efficient Learned Image Compression".

    pixels ─► analysis ─► latents ─► compand ─► lattice ─► expand ─► synthesis ─► pixels
                             │          ▲          ▲
                             │        guide   means and scales ◄─ decoded neighbours
                             │          │          │
                             └─► hyper-latents ─► hyper-decoder

    latents  the analysis network's output, at a sixteenth of the picture's size
    hyper    the hyper-decoder's output, from which the latents' probabilities come
    guide    what the compander reads to choose its curve; here that is `hyper`
    coset    one of the lattice's two halves: whole numbers, or all of them shifted by ½
    turn     a set of places whose latents are decoded together
    exact    of a layer: its output is the same on every device
"""

from gictorch.codecs.lvqac.codec import Lvqac
from gictorch.codecs.lvqac.model import LvqacModel
from gictorch.codecs.lvqac.options import LvqacOptions

__all__ = ["Lvqac", "LvqacModel", "LvqacOptions"]
