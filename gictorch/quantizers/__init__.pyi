from . import (
    codebook,
    companding,
    lattice,
    lattice_stage,
    lvqac,
    mixed,
    progressive,
    sparse,
)
from .codebook import Annealed, CodebookVQ, Drawing, IntegerCodewords, Quantized, anneal
from .companding import ContextCompander, SpatialCompander
from .lattice import Lattice, LatticePoints
from .lattice_stage import LatticeStage
from .lvqac import LVQAC
from .mixed import MixedVQ
from .progressive import ProgressiveVQ
from .sparse import k_svd, orthogonal_matching_pursuit

__all__ = [
    "LVQAC",
    "Annealed",
    "CodebookVQ",
    "ContextCompander",
    "Drawing",
    "IntegerCodewords",
    "Lattice",
    "LatticePoints",
    "LatticeStage",
    "MixedVQ",
    "ProgressiveVQ",
    "Quantized",
    "SpatialCompander",
    "anneal",
    "codebook",
    "companding",
    "k_svd",
    "lattice",
    "lattice_stage",
    "lvqac",
    "mixed",
    "orthogonal_matching_pursuit",
    "progressive",
    "sparse",
]
