from . import blocking, colour, lanczos, pca2d, post_filter, pqr, predictor, saab
from .colour import Colour
from .pca2d import TwoDirectionalPCA
from .post_filter import PostFilter
from .pqr import PQR
from .predictor import AnalysisUpdate, LevelPredictor
from .saab import Saab

__all__ = [
    "PQR",
    "AnalysisUpdate",
    "Colour",
    "LevelPredictor",
    "PostFilter",
    "Saab",
    "TwoDirectionalPCA",
    "blocking",
    "colour",
    "lanczos",
    "pca2d",
    "post_filter",
    "pqr",
    "predictor",
    "saab",
]
