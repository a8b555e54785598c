"""Where gic_v2's bits go, and what fine-tuning saves."""

from collections import Counter

import gictorch
from benchmarks.common import choose_and_run, curve, drawn, kodak, ours, runs, trained
from gictorch.evaluation.curves import bd_rate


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


PARTS = stages, fine_tuning

if __name__ == "__main__":
    choose_and_run(PARTS, __doc__)
