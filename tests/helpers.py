import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from gictorch.io.picture import mean_squared_error, psnr

ROOT = Path(__file__).parent.parent


def psnr_of(first, second):
    return psnr(mean_squared_error(np.asarray(first), np.asarray(second)))


def psnr_of_mean_colour(pixels):
    """What a codec scores by sending nothing, and so what any floor on PSNR must exceed."""
    return psnr_of(np.broadcast_to(pixels.mean((0, 1)).round().astype("u1"), pixels.shape), pixels)


def bits_of(output):
    return sum(-part.log2().sum() for part in output["likelihoods"].values())


def run_python(*arguments, cwd=ROOT, **environment):
    """The output of a new interpreter, which must succeed."""
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        capture_output=True,
        text=True,
        cwd=cwd,
        env=os.environ | {"PYTHONPATH": str(ROOT)} | environment,
        timeout=500,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
