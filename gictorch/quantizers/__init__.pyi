from . import codebook, companding, lattice, lattice_stage, lvqac, progressive, sparse, trellis
from .codebook import Annealed, CodebookVQ, IntegerCodewords, Quantized, anneal
from .companding import SpatialCompander
from .lattice import Lattice, LatticePoints
from .lattice_stage import LatticeStage
from .lvqac import LVQAC
from .progressive import ProgressiveVQ
from .sparse import k_svd, orthogonal_matching_pursuit

__all__ = [
    "LVQAC",
    "Annealed",
    "CodebookVQ",
    "IntegerCodewords",
    "Lattice",
    "LatticePoints",
    "LatticeStage",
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
    "orthogonal_matching_pursuit",
    "progressive",
    "sparse",
    "trellis",
]
