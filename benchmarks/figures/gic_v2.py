"""Where gic_v2's bits go, and what its search, its newest weights and fine-tuning save."""

from collections import Counter

import torch

import gictorch
from benchmarks.common import (
    PERCEPTUAL_QUALITIES,
    choose_and_run,
    curve,
    drawn,
    held_out_photographs,
    kodak,
    ours,
    runs,
    trained,
    validation,
)
from benchmarks.speed.timing import use_cores
from gictorch.codecs.cascade.searching import ITERATIONS
from gictorch.evaluation.curves import AXES, ENCODING, bd_rate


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


def held_out() -> None:
    """gic_v2 on the test split, against gic_v2_r2."""
    pictures = held_out_photographs()
    print(bd_rate(*(curve(ours(name, ()), pictures) for name in ("gic_v2", "gic_v2_r2"))))


def efforts() -> None:
    """Each effort against the single pass, on six validation crops and one core."""
    use_cores(1)
    torch.set_num_threads(1)
    for name in ("gic_v2", "gic_v2_r2"):
        plain = curve(ours(name, qualities := (1, 3.5, 6, 8)), validation(6))
        for effort in ITERATIONS:
            found = curve(ours(name, qualities, effort=effort), validation(6))
            ratio = (found.at_rate(ENCODING, 0.4) or 0) / (plain.at_rate(ENCODING, 0.4) or 1)
            print(f"{name}, effort {effort}: {bd_rate(found, plain)}, {ratio:.0f}×", flush=True)


def perceptual() -> None:
    """The perceptual search against the single pass, on every third Kodak picture."""
    tuned, plain = (
        curve(ours("gic_v2", PERCEPTUAL_QUALITIES, tune=tune), kodak(3), perceptual=True)
        for tune in ("perceptual", "psnr")
    )
    for key in AXES.keys() & tuned.results.keys():
        print(AXES[key].name, bd_rate(tuned, plain, key))


PARTS = stages, fine_tuning, held_out, efforts, perceptual

if __name__ == "__main__":
    choose_and_run(PARTS, __doc__)
