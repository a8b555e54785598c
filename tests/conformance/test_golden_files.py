"""Files of a release decode to the same pixels in every later one, on any CPU."""

from pathlib import Path

import numpy as np
import pytest
import torch
from PIL import Image

import gictorch
from tests.helpers import run_python

FILES = sorted(Path(__file__).parent.glob("*.gic"))


def check(path, threads=None):
    decoded = gictorch.decode(path, partial="cut" in path.name, threads=threads)
    expected = Image.open(path.with_suffix(".png"))
    assert (decoded.mode, decoded.info.get("icc_profile")) == (
        expected.mode,
        expected.info.get("icc_profile"),
    )
    error = np.abs(np.asarray(decoded, int) - np.asarray(expected)).max()
    assert error <= (0 if path.name.startswith("gic_x") else 1), path.name


def test_every_codec_has_golden_files():
    assert {path.name.split("-")[0] for path in FILES} >= {*gictorch.list_codecs()}


@pytest.mark.filterwarnings("ignore::gictorch.GicWarning")
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_golden_file(path, threads):
    before = torch.get_num_threads()
    torch.set_num_threads(threads)
    try:
        check(path, threads)
    finally:
        torch.set_num_threads(before)


def test_on_a_cpu_without_vector_extensions():
    code = (
        "from tests.conformance.test_golden_files import *; print(len([check(f) for f in FILES]))"
    )
    plain = {"NUMBA_CPU_NAME": "generic", "ATEN_CPU_CAPABILITY": "default"}
    assert run_python("-c", code, **plain) == f"{len(FILES)}\n"
