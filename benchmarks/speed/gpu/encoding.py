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
_SEARCHED = 20


def _pictures(bench: Bench) -> list[np.ndarray]:
    """Kodak's size. A smaller picture is reflected to fill it."""
    count, size = (192, (512, 768)) if bench.is_real else (_ALONE, (64, 96))
    crops = [read_picture(path).rgb()[: size[0], : size[1]] for path in bench.files[:24]]
    whole = [
        np.pad(c, [(0, n) for n in np.subtract((*size, 3), c.shape)], "symmetric") for c in crops
    ]
    return list(islice(cycle(whole), count))


def _on_one_core(pictures: list[np.ndarray], effort: int) -> tuple[list[bytes], float]:
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        gictorch.encode(pictures[0], "gic_v2", threads=1)
        started = time.perf_counter()
        files = [gictorch.encode(pixels, "gic_v2", effort=effort, threads=1) for pixels in pictures]
        return files, len(files) / (time.perf_counter() - started)
    finally:
        torch.set_num_threads(threads)


def _decibels(files: list, pictures: list[np.ndarray]) -> float:
    pairs = zip(map(gictorch.decode, files), pictures)
    return fmean(psnr(mean_squared_error(np.asarray(a), b)) for a, b in pairs)


def _against_one_core(
    bench: Bench,
    pictures: list[np.ndarray],
    alone: int,
    effort: int,
    tolerance: float,
    repeats: int,
) -> Iterator[Figure]:
    """Files may differ in size by the `tolerance`, and by the decibels that that would buy."""
    theirs, one_core = _on_one_core(pictures[:alone], effort)

    def encode(repeat: int) -> list[bytes | None]:
        return gictorch.encode_batch(pictures, "gic_v2", device=bench.device, effort=effort)

    files = encode(0)[:alone]
    rate = len(pictures) / bench.seconds_each(encode, range(repeats))
    measured = f"{rate:.3g} pictures a second, {rate / one_core:.1f} times one core"
    name = "encode_batch, {1}×{0}".format(*pictures[0].shape)
    yield Figure(f"{name}, effort {effort}", measured, "30 times")
    size = sum(map(len, filter(None, files))) / sum(map(len, theirs)) - 1
    change = _decibels(files, pictures) - _decibels(theirs, pictures)
    is_fault = abs(size) > tolerance or abs(change) > 4 * tolerance
    yield Figure(
        "its files, decoded on the CPU", f"{size:+.2%}, {change:+.3f} dB", "the CPU's own", is_fault
    )


def encoding(bench: Bench) -> Iterator[Figure]:
    return _against_one_core(bench, _pictures(bench), _ALONE, effort=5, tolerance=0.005, repeats=3)


def search(bench: Bench) -> Iterator[Figure]:
    """Rounding sends a search down another path, and small pictures' files then vary more."""
    count, effort, tolerance = (_SEARCHED, 8, 0.01) if bench.is_real else (2, 7, 0.05)
    return _against_one_core(bench, _pictures(bench)[:count], 2, effort, tolerance, repeats=1)
