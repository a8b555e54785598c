"""What a user of the release typed, and the picture that they coded."""

from pathlib import Path

import numpy as np
from PIL import Image

from gictorch.evaluation.datasets import sample_files

STORED = Path(__file__).parent / "stored"
QUALITY = 6


def settings(text):
    return [f"--set={setting}" for setting in text.split()]


TRAIN = {
    "gic_v2": ["train", f"--codec={STORED / 'recipe.toml'}"],
    "gic_x": [
        "train",
        "--codec=gic_x",
        *settings("classes=[2,2,2,1,1,1,1,1,1] pca_rounds=3 crop=128 batch=2 validation_crop=96"),
        *settings("fit.rounds=5 fit.batches=2 refine.steps=2"),
    ],
}
ROUNDS, STEPS = 5, 6
RESUMABLE = [
    "train",
    "--codec=gic_v2",
    *settings("levels=1 groups=2 hidden_units=[4] crop=64 batch=2 validation_crop=64"),
    *settings(f"fit.rounds={ROUNDS} fit.batches=2 refine.steps={STEPS} save_every=2"),
]
KILLED_AFTER = {"killed_in_fit": (4, 0), "killed_in_refinement": (ROUNDS, 4)}  # rounds and steps


def picture():
    return np.array(Image.open(sample_files()[0]).convert("RGB"))[80:153, 170:267]
