"""Single figures from the shipped models, most of them beside a paper's claim."""

import argparse
import math
import time
from collections import Counter

import numpy as np
import torch

import gictorch
from benchmarks.common import curve, drawn, kodak, ours, runs, split, trained, validation
from gictorch.evaluation.contenders import Peer
from gictorch.evaluation.curves import BPP, ENCODING, PSNR, bd_rate
from gictorch.io.images import read_picture
from gictorch.io.picture import Picture
from gictorch.quantizers.progressive import ProgressiveVQ
from gictorch.training.synthetic import KINDS
from gictorch.transforms.saab import Saab


def stages() -> None:
    """gic_v2's share of bits by stage."""
    for quality in (1, 2, 4, 6, 8):
        bits = Counter[str]()
        for picture in kodak(3):
            about = gictorch.info(gictorch.encode(picture.pixels, "gic_v2", quality), stages=True)
            for name, spent in about["stage_bits"].items():
                bits[name.rpartition("/")[2]] += spent
        print(
            f"quality {quality}:",
            {name: f"{spent / bits.total():.0%}" for name, spent in bits.items()},
        )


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


def held_out() -> None:
    """gic_x on the test split against AVIF and gic_x_r1, and on drawn pictures against WebP."""
    pictures = [Picture(read_picture(path).pixels) for path in split().test]
    ours_x, first = (ours(name, (1, 3, 5, 6.5, 8)) for name in ("gic_x", "gic_x_r1"))
    found = curve(ours_x, pictures)
    for name, anchor in (("AVIF", Peer("avif", (2, 3, 4, 5, 6, 8))), ("gic_x_r1", first)):
        print(f"test split, against {name}:", bd_rate(found, curve(anchor, pictures)))
    for kind in KINDS:
        pictures = drawn(kind, 3, 1000)
        own, webp = curve(ours_x, pictures), curve(Peer("webp"), pictures)
        lowest, highest = min(own.results[PSNR]), max(webp.results[PSNR])
        apart = f"gic_x starts at {lowest:.1f} dB, and WebP ends at {highest:.1f}"
        print(f"{kind}:", bd_rate(own, webp) or apart, flush=True)


def efforts() -> None:
    """gic_x's efforts against AVIF, on the validation crops."""
    avif = curve(Peer("avif", (2, 3, 4, 5, 6)), validation(8))
    for effort in (1, 3, 5, 7, 9):
        found = curve(ours("gic_x", (1.5, 4, 5.5, 7), effort=effort), validation(8))
        ratio = (found.at_rate(ENCODING, 0.4) or 0) / (avif.at_rate(ENCODING, 0.4) or 1)
        print(f"effort {effort}: {bd_rate(found, avif)}, encoding time {ratio:.2f}×", flush=True)


def fine_tuning() -> None:
    """gic_v2 fine-tuned on 40 line drawings, and measured on others."""
    folder, qualities = runs() / "drawings", (3, 5, 7, 8.5)
    folder.mkdir(parents=True, exist_ok=True)
    for number, picture in enumerate(drawn("lines", 40, 1)):
        picture.to_pillow().save(folder / f"{number:02}.png")
    run = trained("--checkpoint=gic_v2", "refine.steps=200", data=folder)
    tuned, shipped = (
        curve(ours(s, qualities), drawn("lines", 6, 2))
        for s in (run / "model.safetensors", "gic_v2")
    )
    print("fine-tuned against shipped:", bd_rate(tuned, shipped))


def main() -> None:
    claims = stages, contexts, progressive_vq, dcst, held_out, efforts, fine_tuning
    by_name = {claim.__name__: claim for claim in claims}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("claims", nargs="+", choices=by_name)
    for name in parser.parse_args().claims:
        print(by_name[name].__doc__)
        by_name[name]()


if __name__ == "__main__":
    main()
