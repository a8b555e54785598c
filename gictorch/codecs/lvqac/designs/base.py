"""What a design decides. It holds no weights: those are the model's, under their released names."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from torch import Tensor, nn

from gictorch.codecs.lvqac.options import LvqacOptions
from gictorch.codecs.lvqac.pooled import PooledCoder
from gictorch.codecs.lvqac.symbols import PointCoder, Symbols
from gictorch.quantizers.lattice import Lattice
from gictorch.rate.quality import STEP_UNIT

if TYPE_CHECKING:
    from gictorch.codecs.lvqac.model import LvqacModel

MIDDLE_STEP = 100


class Side(NamedTuple):
    """The hyper-latents, coded."""

    hyper: Tensor
    symbols: Symbols
    bits: Tensor


class Design(ABC):
    storage: ClassVar[int]  # the bits of a stored weight
    place_side: ClassVar[int]  # in pixels
    scales_pace: ClassVar[float]
    gains_pace: ClassVar[float]
    widths: ClassVar[tuple[str, ...]] = ()  # the recipe keys that a trained model can grow in
    side_channels: int
    guide_channels = 0  # of the hyper-decoder's output, if that sets the companding
    middle_code = MIDDLE_STEP * STEP_UNIT  # the step at which the gains' slopes have no effect

    def __init__(self, options: LvqacOptions) -> None:
        self.options = options

    @abstractmethod
    def networks(self, given: Any) -> dict[str, nn.Module]:
        """`transforms`, `priors` and any others; from the layers of a `given` CompressAI model."""

    def latent_coder(self, lattice: Lattice) -> PointCoder | PooledCoder:
        return PooledCoder(self.options)

    def first_log_gain(self, is_trained: bool) -> float:
        return 0.0

    @abstractmethod
    def pixel_unit(self, code: int) -> float:
        """The grey levels that the transforms see as 1."""

    @abstractmethod
    def in_steps(self, gains: Tensor, units: Tensor) -> Tensor:
        """From the learned gains, the steps in one unit of the transforms' latents."""

    def side_shift(self, code: int) -> float:
        """Of the hyper-latents' log scales."""
        return 0.0

    @abstractmethod
    def hyper(self, model: "LvqacModel", side: Tensor) -> Tensor:
        """What decoded hyper-latents tell the context model and the synthesis."""

    @abstractmethod
    def base(self, hyper: Tensor, codes: Sequence[int]) -> Tensor | float:
        """The grey levels that the transforms see as 0."""

    @abstractmethod
    def latents_and_side(
        self, model: "LvqacModel", pixels: Tensor, codes: Sequence[int]
    ) -> tuple[Tensor, Side]:
        """The latents are not yet quantised."""
