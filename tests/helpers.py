import csv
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


def start_python(*arguments, cwd=ROOT, **environment):
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    return subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        cwd=cwd,
        env=os.environ | {"PYTHONPATH": path} | environment,
    )


def finish(process):
    """Its status, output and errors."""
    try:
        output, errors = process.communicate(timeout=500)
    finally:
        process.kill()
    return process.returncode, output, errors


def run_python(*arguments, cwd=ROOT, **environment):
    """The output of a new interpreter, which must succeed."""
    status, output, errors = finish(start_python(*arguments, cwd=cwd, **environment))
    assert status == 0, output + errors
    return output


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))
