"""gic_x's files and tiles, which the C core codes. That imports neither torch nor numba."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from gictorch.codecs.base import (
    PERCEPTUAL_TUNE,
    CoreCodec,
    FileRequest,
    Layers,
    Shape,
    Usage,
    check_effort,
)
from gictorch.codecs.gic_x.options import DEFAULT_EFFORT, BlockOptions
from gictorch.codecs.gic_x.weights import Request, Weights, array_layout
from gictorch.forking import cached_property
from gictorch.io.checkpoints import Checkpoint, require_layout

if TYPE_CHECKING:
    from gictorch.codecs.gic_x.model.replay import BlockModel


def _request(settings: dict[str, Any], report: Callable[[float], None]) -> Request:
    given = {key: settings[key] for key in ("threads", "palette") if key in settings}
    return Request(check_effort(settings.get("effort", DEFAULT_EFFORT)), report=report, **given)


class GicX(CoreCodec):
    options_type = BlockOptions
    settings = ("effort", "tune", "palette")
    decoding_settings = ("fast",)

    def __init__(self, checkpoint: Checkpoint, device: str = "cpu") -> None:
        super().__init__(checkpoint, device)
        if device != "cpu":  # files are coded on the CPU all the same
            from gictorch.codecs.devices import check_available

            check_available(device)
        require_layout(checkpoint.arrays, array_layout(self.options))
        self.weights = Weights(checkpoint.arrays, self.options, checkpoint.model_id)

    @classmethod
    def new_module(cls, options: BlockOptions) -> "BlockModel":
        from gictorch.codecs.gic_x.model.replay import BlockModel

        return BlockModel(options)

    @staticmethod
    def is_earlier_design(changes: dict[str, Any], stored: dict[str, Any] | None) -> bool:
        """The present design has all of the first one's keys, so no change asks for that."""
        return stored is not None and "deep_context" not in stored

    @cached_property
    def _float_model(self) -> Any:
        return self.module()

    @property
    def is_often_exact(self) -> bool:
        return bool(self.options.palette)

    def write_file(
        self,
        samples: np.ndarray,
        metadata: dict[bytes, bytes],
        file_request: FileRequest,
        report: Callable[[float], None],
        **settings: Any,
    ) -> tuple[bytes, float, float, float]:
        return self.weights.write_file(samples, metadata, file_request, _request(settings, report))

    def read_file(
        self,
        data: bytes,
        out: np.ndarray,
        fast: bool,
        threads: int,
        report: Callable[[float], None],
    ) -> None:
        self.weights.read_file(data, out, fast, threads, report)

    def shared_settings(self, tiles: Iterable[np.ndarray], **settings: Any) -> dict[str, Any]:
        is_tuned = settings.get("tune") == PERCEPTUAL_TUNE
        return {"gauge": self.weights.gauge(tiles, settings.get("alphas", ()))} if is_tuned else {}

    def encode_tile(self, pixels: np.ndarray, quality: float, **settings: Any) -> Layers:
        check = settings.get("check", lambda: None)
        request, gauge = _request(settings, lambda share: check()), settings.get("gauge", b"")
        if settings.get("tune") == PERCEPTUAL_TUNE:
            return [self.weights.encode_tuned(pixels, quality, request, gauge)]
        return [self.weights.encode(pixels, self.weights.step_code(quality), request)]

    def decode_tile(
        self, stream: bytes, shape: Shape, *, fast: bool = False, threads: int = 1
    ) -> np.ndarray:
        return self.weights.decode(stream, shape, fast, threads)

    def inspect_tile(self, stream: bytes, shape: Shape, cut: bool) -> Usage:
        import torch

        from gictorch.codecs.gic_x.cost import macs_per_pixel
        from gictorch.codecs.gic_x.model.choices import gather_choices

        trace, scans = self.weights.trace(stream, shape), self.weights.scans
        model = self._float_model
        choices = gather_choices([trace], scans, self.options, torch.device("cpu"))
        with torch.no_grad():
            kinds = model.bits(choices)
        bits = {
            f"{plane}/{kind}": maps[0, index].numpy()
            for index, plane in enumerate("PQR"[: shape[2]])
            for kind, maps in kinds.items()
            if kind != ("screen" if index else "slopes")
        }
        return Usage(bits, macs_per_pixel(trace, scans, self.options))
