"""What Python and the core must each know, they must agree on."""

import json
import re

import numpy as np
import pytest

import gictorch
from gictorch.codecs.base import FileRequest
from gictorch.codecs.registry import open_codec
from gictorch.io.code_points import PRIMARIES
from gictorch.io.colour import CHROMATICITY, CICP, GAMMA, is_usable, tag_of
from gictorch.native import core
from tests.helpers import ROOT


def is_taken_by_the_core(tag, body):
    request = FileRequest(core.GIC_NO_TARGET, 0, 0, core.GIC_TUNE_PSNR, 128, None)
    pixel = np.zeros((1, 1, 1), np.uint8)
    try:
        open_codec("gic_x").write_file(pixel, {tag: body}, request, lambda share: None, effort=1)
    except gictorch.GicError as error:
        assert "not valid for its tag" in str(error)
        return False
    return True


def _bodies(tag):
    random = np.random.default_rng(0)
    if tag == CICP:
        pairs = [(n, 13) for n in range(34)] + [(1, n) for n in range(34)]
        return [bytes([*pair, 0, 1]) for pair in pairs] + [b"\1\1\1\1", b"\1\1\0\2", b"\1\1\0"]
    if tag == GAMMA:
        return [tag_of(gamma) for gamma in (0, 0.00999, 0.01, 0.45, 100, 100.00001)]
    known = [np.ravel(points) for points in PRIMARIES.values()]
    moved = [points + random.normal(0, size, 8) for points in known for size in (0, 0.03, 0.2, 0.5)]
    return [bytes(32), *map(tag_of, moved)]


@pytest.mark.parametrize("tag", [CICP, GAMMA, CHROMATICITY])
def test_which_colour_tags_are_valid(tag):
    verdicts = [is_usable(tag, body) for body in _bodies(tag)]
    assert [is_taken_by_the_core(tag, body) for body in _bodies(tag)] == verdicts
    assert set(verdicts) == {True, False}


def test_the_version():
    header = (ROOT / "core/include/gic.h").read_text()
    in_c = ".".join(re.findall(r"#define GIC_VERSION_[A-Z]+ (\d+)", header))
    in_javascript = json.loads((ROOT / "web/package.json").read_text())["version"]
    assert in_c == in_javascript == gictorch.__version__
