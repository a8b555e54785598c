import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from gictorch.io.picture import mean_squared_error, psnr

ROOT = Path(__file__).parent.parent


def psnr_of(first, second):
    return psnr(mean_squared_error(np.asarray(first), np.asarray(second)))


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
