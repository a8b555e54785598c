"""gic_x on other pictures than Kodak's, and at each effort."""

from benchmarks.common import choose_and_run, curve, drawn, held_out_photographs, ours, validation
from gictorch.evaluation.contenders import Peer
from gictorch.evaluation.curves import ENCODING, PSNR, bd_rate
from gictorch.training.synthetic import KINDS


def held_out() -> None:
    """gic_x on the test split against AVIF and gic_x_r1, and on drawn pictures against WebP."""
    pictures = held_out_photographs()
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


PARTS = held_out, efforts

if __name__ == "__main__":
    choose_and_run(PARTS, __doc__)
