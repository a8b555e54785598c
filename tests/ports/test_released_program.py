"""A C program that was written against a release keeps working, compiled again or not."""

import subprocess

import numpy as np
import pytest
from PIL import Image

import gictorch
from tests.helpers import psnr_of
from tests.ports.building import CORE, build
from tests.release.commands import STORED_SECOND as STORED


@pytest.mark.parametrize("header", [STORED, CORE / "include"], ids=["released", "present"])
def test_with_either_header(header, tmp_path):
    program, again, weights = tmp_path / "program", tmp_path / "a.gic", STORED / "gic_x.safetensors"
    sources = STORED / "program.c", build("native") / "libgic.a"
    subprocess.run(["cc", "-I", header, *sources, "-lm", "-pthread", "-o", program], check=True)
    pixels = subprocess.check_output([program, weights, STORED / "gic_x.gic", again])
    expected = np.asarray(Image.open(STORED / "gic_x.png"))
    assert pixels == expected.tobytes()
    assert psnr_of(gictorch.decode(again, checkpoint=weights), expected) > 38
