"""The one way that every codec is measured: real bytes, decoded alone, against 8-bit pixels."""

import time
from dataclasses import dataclass

import numpy as np

from gictorch.evaluation.contenders import Contender
from gictorch.io.picture import Picture, mean_squared_error, psnr
from gictorch.metrics.definition import MIN_SIDE
from gictorch.metrics.pixels import score_of_pixels
from gictorch.metrics.similarity import ms_ssim_function

MS_SSIM_MIN_SIDE = 161


@dataclass(frozen=True)
class Measurement:
    size: int
    bpp: float
    mse: float
    ms_ssim: float | None
    encoding_time: float
    decoding_time: float
    ssimulacra2: float | None = None
    is_timed: bool = True  # if not, its encoding time is that of other pictures of its size
    macs_per_pixel: float | None = None

    @property
    def psnr(self) -> float:
        return psnr(self.mse)


def ms_ssim(first: np.ndarray, second: np.ndarray) -> float | None:
    """None for pictures too small to have five scales."""
    import torch

    if min(first.shape[:2]) < MS_SSIM_MIN_SIDE:
        return None
    pair = (torch.tensor(pixels).permute(2, 0, 1)[None].float() for pixels in (first, second))
    return float(ms_ssim_function()(*pair, data_range=255))


def ssimulacra2(original: np.ndarray, decoded: np.ndarray) -> float | None:
    """None for pictures too small to have a score."""
    return score_of_pixels(original, decoded) if min(original.shape[:2]) >= MIN_SIDE else None


def measure(
    contender: Contender,
    picture: Picture,
    setting: float,
    with_ms_ssim: bool = True,
    with_ssimulacra2: bool = False,
    data: bytes | None = None,
    with_macs: bool = False,
) -> Measurement:
    """Times are true on a GPU too: bytes and pixels reach the host only when its work is done.

    `data` is the file, if it is made already.
    """
    started = time.perf_counter()
    data = data or contender.encode(picture, setting)
    encoded = time.perf_counter()
    decoded = contender.decode(data, picture.pixels.shape, setting)
    finished = time.perf_counter()
    pair = picture.rgb(), decoded.rgb()
    return Measurement(
        len(data),
        8 * len(data) / picture.area,
        mean_squared_error(*pair),
        ms_ssim(*pair) if with_ms_ssim else None,
        encoded - started,
        finished - encoded,
        ssimulacra2(*pair) if with_ssimulacra2 else None,
        macs_per_pixel=contender.macs_per_pixel(data, picture.pixels.shape, setting)
        if with_macs
        else None,
    )
