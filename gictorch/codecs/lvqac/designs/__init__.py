"""lvqac's three designs. `LvqacModel` has what they share, and asks its design for the rest."""

from gictorch.codecs.lvqac.designs.base import Design
from gictorch.codecs.lvqac.designs.hyperprior import FirstDesign, ZooDesign
from gictorch.codecs.lvqac.designs.light import LightDesign
from gictorch.codecs.lvqac.options import LvqacOptions


def design_of(options: LvqacOptions) -> Design:
    if options.lapped:
        return LightDesign(options)
    return ZooDesign(options) if options.as_compressai else FirstDesign(options)
