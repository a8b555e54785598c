"""The recipe keys of lvqac."""

from dataclasses import dataclass
from typing import Literal

from gictorch.errors import OptionError
from gictorch.io.recipes import within
from gictorch.rate.quality import MAX_STEP, MIN_STEP, check_steps


@dataclass(frozen=True)
class LvqacOptions:
    quality_steps: tuple[float, ...] = within((300.0, 8.0), MIN_STEP, MAX_STEP)
    rate_weight: float = within(0.12, 0.001, 10)
    architecture: Literal["minnen2018", "cheng2020"] = "minnen2018"
    context: Literal["checkerboard", "autoregressive"] = "checkerboard"
    channels: int = within(192, 4, 320)
    latents: int = within(192, 4, 320)
    lattice: bool = True
    lattice_dim: int = within(8, 1, 320)  # the paper takes all latents as one vector
    companding: bool = True

    def __post_init__(self) -> None:
        check_steps(self.quality_steps)
        if self.latents % self.lattice_dim:
            raise OptionError("recipe key 'model.lattice_dim' must divide 'model.latents'")
        if self.architecture == "cheng2020" and self.latents != self.channels:
            raise OptionError("cheng2020 needs 'model.latents' equal to 'model.channels'")
