from . import (
    blocking,
    colour,
    colour_fit,
    filters,
    lanczos,
    pca2d,
    post_filter,
    pqr,
    predictor,
    saab,
)
from .colour import Colour
from .colour_fit import ColourFit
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
    "ColourFit",
    "Filter",
    "LevelPredictor",
    "PostFilter",
    "Saab",
    "Stencil",
    "Taps",
    "TwoDirectionalPCA",
    "blocking",
    "colour",
    "colour_fit",
    "filters",
    "lanczos",
    "pca2d",
    "post_filter",
    "pqr",
    "predictor",
    "saab",
]
