from . import blocking, colour, filters, lanczos, pca2d, post_filter, pqr, predictor, saab
from .colour import Colour
from .filters import Filter, Stencil, Taps
from .pca2d import TwoDirectionalPCA
from .post_filter import PostFilter
from .pqr import PQR
from .predictor import AnalysisUpdate, LevelPredictor
from .saab import Saab

__all__ = [
    "PQR",
    "AnalysisUpdate",
    "Colour",
    "Filter",
    "LevelPredictor",
    "PostFilter",
    "Saab",
    "Stencil",
    "Taps",
    "TwoDirectionalPCA",
    "blocking",
    "colour",
    "filters",
    "lanczos",
    "pca2d",
    "post_filter",
    "pqr",
    "predictor",
    "saab",
]
