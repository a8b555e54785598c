"""The bases of the codecs that code their files through their trainable model."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from gictorch.codecs.base import Codec, Shape, Usage
from gictorch.codecs.devices import check_device, full_precision
from gictorch.io.checkpoints import Checkpoint
from gictorch.transforms.colour import Colour
from gictorch.transforms.float_kernels import can_fuse, mix_colours


class TorchCodec(Codec):
    """A codec whose transforms and searches run in its module, on `device`."""

    uses_device = True

    def __init__(self, checkpoint: Checkpoint, device: str = "cpu") -> None:
        super().__init__(checkpoint, device)
        # With its number, since plain "cuda" is another GPU on another thread.
        self.device = str(torch.empty(0, device=check_device(device)).device)
        self.model: Any = self.module().requires_grad_(False).to(self.device)

    @contextlib.contextmanager
    def running(self) -> Iterator[None]:
        with torch.inference_mode(), full_precision(torch.device(self.device)):
            yield

    def as_batch(self, pixels: np.ndarray | Sequence[np.ndarray]) -> Tensor:
        """N×C×H×W grey levels on the device, from H×W×C or N×H×W×C bytes."""
        stacked = torch.from_numpy(np.array(pixels, np.uint8, ndmin=4, order="C")).to(self.device)
        return stacked.permute(0, 3, 1, 2).to(torch.float32, memory_format=torch.contiguous_format)

    @staticmethod
    def as_pixels(batch: Tensor) -> np.ndarray:
        planes = batch[0].nan_to_num_().add_(0.5).clamp_(0, 255).byte().cpu().numpy()
        return np.stack(list(planes), -1)

    def pixels_of(self, parts: Sequence[Tensor], colour: Colour, unit: float) -> np.ndarray:
        """From one picture's PQR planes, in any number of 1×n×H×W parts."""
        planes = [plane for part in parts for plane in part[0]]
        if len(planes) == 1 or not can_fuse(planes[0]):
            return self.as_pixels(
                self.model.pqr.inverse(torch.cat(list(parts), 1), [colour], [unit])
            )
        matrix = np.column_stack([colour.synthesis() * unit, np.add(colour.mean, 0.5)])
        pixels = np.empty((*planes[0].shape, 3), np.uint8)
        first, second, third = (plane.contiguous().numpy() for plane in planes)
        mix_colours((first, second, third), tuple(map(tuple, matrix.astype(np.float32))), pixels)
        return pixels

    @staticmethod
    def usage(bits: dict[str, Tensor], macs_per_pixel: float) -> Usage:
        return Usage({k: part[0].sum(0).cpu().numpy() for k, part in bits.items()}, macs_per_pixel)


class ProgressiveCodec(TorchCodec):
    """A codec whose whole picture is its preview of a whole stream."""

    progressive = True

    def decode_tile(self, stream: bytes, shape: Shape) -> np.ndarray:
        return self.preview_tile(stream, shape, False, 0)
