"""What a user of each release typed, and the picture that they coded."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from gictorch.evaluation.datasets import sample_files

STORED, STORED_SECOND = (Path(__file__).parent / name for name in ("stored", "stored_second"))
QUALITY = 6
ROUNDS, STEPS = 5, 6
IN_FIT, IN_REFINEMENT = (4, 0), (ROUNDS, 4)  # rounds and steps


def train(codec, settings):
    return ["train", f"--codec={codec}", *(f"--set={setting}" for setting in settings.split())]


class Release(NamedTuple):
    commit: str
    folder: Path
    models: dict  # the command that trained each
    killed: dict  # by the run's folder: its command, and when it was killed


_SCHEDULE = f"fit.rounds={ROUNDS} fit.batches=2 refine.steps={STEPS} save_every=2"
_SMALL = f"crop=64 batch=2 validation_crop=64 {_SCHEDULE}"
_GIC_X = "pca_rounds=3 crop=128 batch=2 validation_crop=96 fit.rounds=5 fit.batches=2"
_FEWEST_CLASSES = "classes=[1,1,1,1,1,1,1,1,1]"
_SPARSE = train("gic_v2", f"levels=1 groups=2 hidden_units=[4] {_SMALL}")
_DENSE = train("gic_v2", f"levels=2 hidden_units=[4] context_units=[8,4] {_SMALL}")

FIRST = Release(
    "0f63458",
    STORED,
    {
        "gic_v2": train(STORED / "recipe.toml", ""),
        "gic_x": train("gic_x", f"classes=[2,2,2,1,1,1,1,1,1] {_GIC_X} refine.steps=2"),
    },
    {"killed_in_fit": (_SPARSE, IN_FIT), "killed_in_refinement": (_SPARSE, IN_REFINEMENT)},
)
SECOND = Release(
    "7ebc2b5",
    STORED_SECOND,
    {
        "gic_v2": train(STORED_SECOND / "recipe.toml", ""),
        "gic_x": train("gic_x", f"{_FEWEST_CLASSES} {_GIC_X} fair_rounds=4 refine.steps=2"),
    },
    {
        "killed_in_fit": (_DENSE, IN_FIT),
        "killed_in_refinement": (_DENSE, IN_REFINEMENT),
        "killed_in_replays": (
            train("gic_x", f"{_FEWEST_CLASSES} pca_rounds=3 fair_rounds=4 {_SMALL}"),
            IN_REFINEMENT,
        ),
    },
)
RELEASES = FIRST, SECOND


def picture():
    return np.array(Image.open(sample_files()[0]).convert("RGB"))[80:153, 170:267]
