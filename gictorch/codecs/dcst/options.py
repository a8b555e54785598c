"""The recipe keys of dcst."""

from dataclasses import dataclass
from typing import Literal

from gictorch.io.recipes import within
from gictorch.rate.quality import MAX_STEP, MIN_STEP, check_steps


@dataclass(frozen=True)
class DcstOptions:
    quality_steps: tuple[float, ...] = within((400.0, 2.0), MIN_STEP, MAX_STEP)
    rate_weight: float = within(0.12, 0.001, 10)
    colour: Literal["pqr", "ycbcr"] = "pqr"
    half_size_chroma: bool = True
    learned_inverse: bool = True

    def __post_init__(self) -> None:
        check_steps(self.quality_steps)
