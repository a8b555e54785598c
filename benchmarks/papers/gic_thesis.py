"""Claims of the GIC thesis that the shipped models can test as they are."""

import math
import time
from collections import Counter

import numpy as np
import torch

from benchmarks.common import (
    choose_and_run,
    curve,
    ours,
    validation,
)
from gictorch.evaluation.contenders import Peer
from gictorch.evaluation.curves import BPP, PSNR, bd_rate
from gictorch.quantizers.progressive import ProgressiveVQ
from gictorch.transforms.saab import Saab


def contexts() -> None:
    """What contexts save of the skip flags in the sparse cascade, on the symbols of real files."""
    model, saved = ours("gic_v3_r1", ()).codec.module(), Counter[str]()
    for picture in validation():
        decisions: dict = {}
        with torch.no_grad():
            model(torch.tensor(picture.pixels).permute(2, 0, 1)[None] / 255, 4, decisions)
            for path, field in decisions["layer 1"]["P"].items():
                if len(path) < 3:
                    coder = model.planes.cascades["P"].level(path).coder
                    bits = coder.bits(field, None, None)
                    saved["flags"] += float(bits["skip flags"].sum())
                    saved["plain flags"] += _entropy((field.magnitudes > 0).flatten().long())
    print(f"skip contexts save {1 - saved['flags'] / saved['plain flags']:.0%} of the flag bits")


def _entropy(symbols: torch.Tensor) -> float:
    counts = torch.bincount(symbols)
    return float(-torch.xlogy(counts, counts / counts.sum()).sum()) / math.log(2)


def progressive_vq() -> None:
    """Dimension-progressive VQ beside one flat codebook, on Saab vectors of 8×8 blocks."""
    greens = [
        torch.tensor(picture.pixels[None, None, ..., 1]) - 128.0 for picture in validation(20)
    ]
    planes = 4 * torch.nn.functional.avg_pool2d(torch.cat(greens), 4)
    vectors = Saab().fit(planes)(planes).detach().roll(1, 1).movedim(1, -1).flatten(1, 2)
    fitted, held_out = vectors[::2].flatten(0, 1), vectors[1::2].flatten(0, 1)
    for layout in ([(4, 2048)], [(1, 2), (2, 4), (3, 4), (4, 64)]):
        quantiser = ProgressiveVQ(layout).fit(fitted, rounds=8).eval()
        started = time.perf_counter()
        with torch.no_grad():
            error = (quantiser(held_out).values - held_out).square().mean()
        seconds, numbers = time.perf_counter() - started, sum(d * size for d, size in layout)
        print(f"{layout}: RMS error {error**0.5:.1f}, {numbers} numbers, search {seconds:.3f} s")


def dcst() -> None:
    """Against libjpeg at 4:2:0 with optimised Huffman tables."""
    qualities = (3, 4.5, 6, 7.5, 9)
    jpeg = curve(Peer("jpeg", (3, 4, 5, 6, 7, 8)), validation())
    full = curve(ours("dcst", qualities), validation())
    print("PQR:", bd_rate(full, jpeg))
    print(
        "YCbCr:", bd_rate(curve(ours("dcst", qualities, {"colour": "ycbcr"}), validation()), jpeg)
    )
    plain = curve(ours("dcst", qualities, {"learned_inverse": False}), validation())
    gains = np.subtract(full.results[PSNR], plain.results[PSNR])
    print(
        "learned inverse:",
        *(f"{g:+.2f} dB at {r:.2f} bpp;" for g, r in zip(gains, full.results[BPP])),
    )


PARTS = contexts, progressive_vq, dcst

if __name__ == "__main__":
    choose_and_run(PARTS, __doc__)
