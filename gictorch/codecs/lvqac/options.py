"""The recipe keys of lvqac."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from gictorch.errors import OptionError
from gictorch.io.recipes import within
from gictorch.rate.quality import MAX_STEP, MIN_STEP, check_steps


@dataclass(frozen=True)
class LvqacOptions:
    """Revision 1 puts every latent on the lattice, and compands before it takes the mean off.

    Revision 2 pools the latents of large scale into vectors, and compands their residuals. Its
    Minnen2018 and Cheng2020 have CompressAI's layers throughout, so they can take on its weights.
    """

    quality_steps: tuple[float, ...] = within((300.0, 8.0), MIN_STEP, MAX_STEP)
    rate_weight: float = within(0.12, 0.001, 10)
    architecture: Literal["minnen2018", "cheng2020", "lapped"] = "minnen2018"
    context: Literal["checkerboard", "autoregressive", "nested"] = "checkerboard"
    channels: int = within(192, 4, 320)
    latents: int = within(192, 4, 320)
    lattice: bool = True
    lattice_dim: int = within(8, 1, 320)  # the paper takes all latents as one vector
    companding: bool = True
    _: KW_ONLY
    revision: int = within(1, 1, 2)
    rate_distortion: bool = False  # round each latent up or down by D + λR, not to the nearest

    def __post_init__(self) -> None:
        check_steps(self.quality_steps)
        if self.architecture == "cheng2020" and self.latents != self.channels:
            raise OptionError("cheng2020 needs 'model.latents' equal to 'model.channels'")
        if self.lapped != (self.context == "nested"):
            raise OptionError(
                "the lapped 'model.architecture' and nested 'model.context' go together"
            )
        if self.revision == 1 and self.latents % self.lattice_dim:
            raise OptionError("recipe key 'model.lattice_dim' must divide 'model.latents'")
        if self.revision == 1 and (self.lapped or self.rate_distortion):
            raise OptionError("lapped and 'model.rate_distortion' need 'model.revision = 2'")

    @property
    def lapped(self) -> bool:
        return self.architecture == "lapped"

    @property
    def as_compressai(self) -> bool:
        return self.revision == 2 and not self.lapped
