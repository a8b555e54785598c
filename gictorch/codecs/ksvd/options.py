"""The recipe keys of ksvd."""

from dataclasses import dataclass
from typing import Literal

from gictorch.io.recipes import within
from gictorch.rate.quality import MAX_STEP, MIN_STEP, check_steps

SIDE, FREQUENCIES = 8, 16
ATOMS = FREQUENCIES**2 - 1  # beside the fixed DC atom


@dataclass(frozen=True)
class KsvdOptions:
    """Sparsities count the DC atom, as the thesis's T₀ does."""

    quality_steps: tuple[float, ...] = within((200.0, 4.0), MIN_STEP, MAX_STEP)
    rate_weight: float = within(0.12, 0.001, 10)
    classes: int = within(32, 1, 256)
    sparsity: int = within(5, 2, 32)
    training_sparsity: int = within(5, 2, 32)
    classifier: Literal["sift", "variance", "random"] = "sift"
    class_update: bool = True
    rate_distortion: bool = False  # choose class and sparsity by cost; contexts from neighbours
    adaptive_coding: bool = True  # chapter 5: runs and levels by count, atoms by total variation
    quantisation_matrix: bool = False  # chapter 6
    dc_step: float = within(0.0, 0, MAX_STEP)  # 0 follows the quality's step
    post_filter: bool = False
    iterations: int = within(1, 1, 100)  # of K-SVD, in each round of the fit

    def __post_init__(self) -> None:
        check_steps(self.quality_steps)
