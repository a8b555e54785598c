"""What every codec does: one tile of pixels to bytes and back. Nothing here needs torch."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol

import numpy as np

from gictorch.errors import CheckpointError, OptionError
from gictorch.io.checkpoints import Checkpoint
from gictorch.io.recipes import parse_options
from gictorch.io.tiles import DEFAULT_TILE
from gictorch.rate.quality import nominal_quality

if TYPE_CHECKING:
    from torch import Tensor

    from gictorch.codecs.base_model import CodecModel

Shape = tuple[int, int, int]  # height, width, channels
Layers = list[bytes]
PSNR_TUNE, PERCEPTUAL_TUNE = TUNES = "psnr", "perceptual"
EFFORTS = range(1, 10)
QUALITY_REACH = 0.2  # of a slow search's Writers


class Writer(Protocol):
    def __call__(self, change: float = 0.0, /) -> Layers:
        """After a slow search, it can write as if the quality had a small `change`."""


def check_effort(effort: Any) -> int:
    if not isinstance(effort, Integral) or effort not in EFFORTS:
        raise OptionError(f"effort must be a whole number from 1 to 9, not {effort!r}")
    return int(effort)


def check_tune(tune: Any) -> str:
    if tune is not None and not (isinstance(tune, str) and tune in TUNES):
        raise OptionError(f"tune must be {' or '.join(map(repr, TUNES))}, not {tune!r}")
    return tune or PSNR_TUNE


@dataclass(frozen=True)
class Usage:
    """What a tile's stream spends: each stage's bits, as a map that stretches over the tile."""

    bits: dict[str, np.ndarray]
    macs_per_pixel: float


class Codec(ABC):
    """A checkpoint, ready to code. Its methods may be called from several threads."""

    options_type: ClassVar[type]
    settings: ClassVar[tuple[str, ...]] = ()  # keyword arguments that `encode_tile` takes
    decoding_settings: ClassVar[tuple[str, ...]] = ()  # and those that `decode_tile` takes
    # Whether both take `threads` too, and `encode_tile` a `check` that raises when it should stop.
    threads_in_a_tile: ClassVar[bool] = False
    progressive: ClassVar[bool] = False
    needs_training: ClassVar[bool] = True
    uses_device: ClassVar[bool] = False  # for files; if not, it codes them on the CPU
    batch_area = 0  # the pixels that `search_tiles` should be given at once, or 0 if none

    def __init__(self, checkpoint: Checkpoint, device: str = "cpu") -> None:
        self.checkpoint, self.device = checkpoint, device
        try:
            self.options: Any = parse_options(
                self.options_type, checkpoint.model_table(self.options_type), "model"
            )
        except OptionError as cause:
            raise CheckpointError(f"the checkpoint's recipe is not valid: {cause}") from None

    @classmethod
    @abstractmethod
    def new_module(cls, options: Any) -> "CodecModel":
        """An untrained module."""

    @staticmethod
    def plan(options: Any, batches: Iterable["Tensor"]) -> Any:
        """The options with whatever depends on the training data filled in."""
        return options

    @staticmethod
    def is_earlier_design(changes: dict[str, Any], stored: dict[str, Any] | None) -> bool:
        """Whether changes to the model's keys, or stored options, ask for a replaced recipe."""
        return False

    def module(self) -> "CodecModel":
        """A new trainable module that holds this codec's weights."""
        import torch

        from gictorch.io.packing import unpack_module

        with torch.random.fork_rng(devices=[]), torch.inference_mode(False):
            model = self.new_module(self.options)
            unpack_module(model, self.checkpoint.arrays)
        return model.eval()

    def first_guess(self, probe: Callable[[float], tuple[float, float]], bpp: float) -> float:
        """Where a search for a rate starts. `probe` gives a quality's bpp and MSE."""
        return nominal_quality(bpp)

    @property
    def is_often_exact(self) -> bool:
        """Whether a picture that repeats a few blocks is likely to come out exact."""
        return False

    def searches_slowly(self, **settings: Any) -> bool:
        """If so, `search_tiles` takes `advance`, which it tells of each share of its work."""
        return False

    def tile_side(self, **settings: Any) -> int:
        """For a picture too large for one tile. Each thread holds a tile's working memory."""
        return DEFAULT_TILE

    def shared_settings(self, tiles: Iterable[np.ndarray], **settings: Any) -> dict[str, Any]:
        """What `encode_tile` must know of the whole picture, if that has several tiles or alpha.

        The setting `alphas` has each tile's alpha, if there is any.
        """
        return {}

    @abstractmethod
    def encode_tile(self, pixels: np.ndarray, quality: float, **settings: Any) -> Layers:
        """One stream for H×W×C uint8 pixels, cut where each progressive layer ends."""

    def search_tiles(
        self, tiles: Sequence[np.ndarray], quality: float, **settings: Any
    ) -> list[Writer]:
        """The part of `encode_tile` that tiles of one shape can share. Any thread does the rest."""
        raise NotImplementedError

    @abstractmethod
    def decode_tile(self, stream: bytes, shape: Shape) -> np.ndarray:
        """H×W×C uint8 pixels. Any stream gives pixels or a FormatError."""

    def preview_tile(self, stream: bytes, shape: Shape, cut: bool, halvings: int) -> np.ndarray:
        """A progressive codec's pixels from a stream that may be `cut`, at a reduced size."""
        raise NotImplementedError

    @abstractmethod
    def inspect_tile(self, stream: bytes, shape: Shape, cut: bool) -> Usage: ...


class FileRequest(NamedTuple):
    """Fields of the core's GicWriter."""

    target: int
    target_value: float
    quality: float
    tune: int
    tile_side: int
    score: Callable[[bytearray], float]  # of the decoded colour's bytes


class CoreCodec(Codec):
    """One whose whole files the C core codes: tiles, alpha, metadata and targets.

    A `report` is told now and then what share of the work is done, and raises to stop it.
    """

    threads_in_a_tile = True

    @abstractmethod
    def write_file(
        self,
        samples: np.ndarray,
        metadata: dict[bytes, bytes],
        file_request: FileRequest,
        report: Callable[[float], None],
        **settings: Any,
    ) -> tuple[bytes, float, float, float]:
        """The file and its quality; or no bytes, and the two ends of the target's range."""

    @abstractmethod
    def read_file(
        self,
        data: bytes,
        out: np.ndarray,
        fast: bool,
        threads: int,
        report: Callable[[float], None],
    ) -> None:
        """Into H×W×C samples, with alpha last."""
