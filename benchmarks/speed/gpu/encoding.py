"""`encode_batch` on the device, against `encode` on one core."""

import time
from collections.abc import Iterator
from itertools import cycle, islice
from statistics import fmean

import numpy as np
import torch

import gictorch
from benchmarks.speed.gpu.bench import Bench, Figure
from gictorch.io.images import read_picture
from gictorch.io.picture import mean_squared_error, psnr

_ALONE = 8  # pictures


def _pictures(bench: Bench) -> list[np.ndarray]:
    """Kodak's size. A smaller picture is reflected to fill it."""
    count, size = (192, (512, 768)) if bench.is_real else (_ALONE, (64, 96))
    crops = [read_picture(path).rgb()[: size[0], : size[1]] for path in bench.files[:24]]
    whole = [
        np.pad(c, [(0, n) for n in np.subtract((*size, 3), c.shape)], "symmetric") for c in crops
    ]
    return list(islice(cycle(whole), count))


def _on_one_core(pictures: list[np.ndarray]) -> tuple[list[bytes], float]:
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        gictorch.encode(pictures[0], "gic_v2", threads=1)
        started = time.perf_counter()
        files = [gictorch.encode(pixels, "gic_v2", threads=1) for pixels in pictures]
        return files, len(files) / (time.perf_counter() - started)
    finally:
        torch.set_num_threads(threads)


def encoding(bench: Bench) -> Iterator[Figure]:
    pictures = _pictures(bench)
    alone, one_core = _on_one_core(pictures[:_ALONE])

    def encode(repeat: int) -> list[bytes | None]:
        return gictorch.encode_batch(pictures, "gic_v2", device=bench.device)

    files = encode(0)[:_ALONE]
    rate = len(pictures) / bench.seconds_each(encode, range(3))
    measured = f"{rate:.0f} pictures a second, {rate / one_core:.1f} times one core"
    yield Figure("encode_batch, {1}×{0}".format(*pictures[0].shape), measured, "30 times")

    def decibels(own: list) -> float:
        pairs = zip(map(gictorch.decode, own), pictures)
        return fmean(psnr(mean_squared_error(np.asarray(a), b)) for a, b in pairs)

    size = sum(map(len, filter(None, files))) / sum(map(len, alone)) - 1
    change = decibels(files) - decibels(alone)
    is_fault = abs(size) > 0.005 or abs(change) > 0.02
    yield Figure(
        "its files, decoded on the CPU", f"{size:+.2%}, {change:+.3f} dB", "the CPU's own", is_fault
    )
