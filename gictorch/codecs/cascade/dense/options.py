"""The recipe keys of a dense cascade."""

from dataclasses import KW_ONLY, dataclass

from gictorch.codecs.cascade.common import require_entries
from gictorch.io.recipes import within
from gictorch.rate.quality import MAX_STEP, MIN_STEP, check_steps
from gictorch.transforms.pulls import HALF_WINDOW

_MOST_UNITS, _MOST_FILTERS = 256, 32


@dataclass(frozen=True)
class DenseOptions:
    """Lists run from the finest level down, and their last entry serves all deeper ones."""

    quality_steps: tuple[float, ...] = within((200.0, 3.0), MIN_STEP, MAX_STEP)
    rate_weight: float = within(0.12, 0.001, 10)
    levels: int = within(5, 1, 11)
    step_scales: tuple[float, ...] = within((1.0,), 0.1, 10)
    diamond: bool = True
    post_filter: bool = True
    hidden_units: tuple[int, ...] = within((0,), 0, _MOST_UNITS)  # of P's predictor
    _: KW_ONLY
    chroma_units: tuple[int, ...] = within((4,), 0, _MOST_UNITS)  # the same, for Q and R
    context_units: tuple[int, ...] = within((16, 8), 1, _MOST_UNITS)  # for P, then for Q and R
    codewords: int = within(26, 0, 124)
    tilt_filters: tuple[int, ...] = within((0,), 0, _MOST_FILTERS)  # for P, then for Q and R
    tilt_units: tuple[int, ...] = within((16,), 1, _MOST_UNITS)  # which gate those filters
    smoothing_pairs: tuple[int, ...] = within((0,), 0, len(HALF_WINDOW))  # for P, then Q and R
    pooled_slope: bool = False  # whether Q's and R's slope against P is measured over 3×3 places
    context_gradient: bool = False  # whether training counts what a vector does to later odds

    def __post_init__(self) -> None:
        check_steps(self.quality_steps)
        require_entries(self, "step_scales", "hidden_units", "chroma_units", "context_units")
        require_entries(self, "tilt_filters", "tilt_units", "smoothing_pairs")
