"""Files of a release decode to the same pixels in every later one, on any CPU."""

from pathlib import Path

import numpy as np
import pytest
import torch
from PIL import Image

import gictorch
from tests.conformance import wide_weights, wild_weights
from tests.helpers import run_python

FILES = sorted(Path(__file__).parent.glob("*.gic"))


def check(path, threads=None, checkpoint=None):
    is_cut = "cut" in path.name
    decoded = gictorch.decode(path, partial=is_cut, threads=threads, checkpoint=checkpoint)
    expected = Image.open(path.with_suffix(".png"))
    assert (decoded.mode, decoded.info.get("icc_profile")) == (
        expected.mode,
        expected.info.get("icc_profile"),
    )
    is_exact = not is_cut and gictorch.info(path)["codec"] == "gic_x"
    error = np.abs(np.asarray(decoded, int) - np.asarray(expected)).max()
    assert error <= (0 if is_exact else 1), path.name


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


@pytest.mark.parametrize("path", wild_weights.FILES, ids=lambda path: path.stem)
def test_golden_file_of_random_weights(path, tmp_path):
    check(path, checkpoint=wild_weights.save_checkpoint_of(path, tmp_path))


def test_golden_files_of_wider_weights(tmp_path):
    assert len(wide_weights.FILES) == 8
    for path in wide_weights.FILES:
        check(path, checkpoint=wide_weights.save_checkpoint_of(path, tmp_path))


def test_extreme_streams(extreme_streams):
    for path in extreme_streams:
        check(path)


def check_without_vector_extensions(files):
    code = (
        "import sys; from tests.conformance.test_golden_files import Path, check;"
        "print(len([check(Path(name)) for name in sys.argv[1:]]))"
    )
    plain = {
        "NUMBA_CPU_NAME": "generic",
        "ATEN_CPU_CAPABILITY": "default",
        "GICTORCH_KERNELS": "plain",
    }
    assert run_python("-c", code, *files, **plain) == f"{len(files)}\n"


@pytest.mark.slow
def test_golden_files_on_a_cpu_without_vector_extensions():
    check_without_vector_extensions(FILES)


@pytest.mark.slow
def test_extreme_streams_on_a_cpu_without_vector_extensions(extreme_streams):
    check_without_vector_extensions(extreme_streams)
