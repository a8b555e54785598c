"""Training and evaluation work without the packages that a GPU image lacks, and name the rest."""

import json
import re
import sys

import pytest

from gictorch.io.locations import cache_folder
from tests.helpers import ROOT, run_python
from tests.small import flags, small_run

pytestmark = pytest.mark.slow

_SCRIPT = """
import contextlib, io, json, sys
for name in "compressai platformdirs pytorch_msssim bjontegaard pooch imagecodecs".split():
    sys.modules[name] = None
import gictorch
from gictorch import cli
from gictorch.interop.compressai import main as launch

def ending(call, arguments):
    with contextlib.redirect_stderr(io.StringIO()) as errors:
        try:
            return call(arguments), errors.getvalue()
        except gictorch.GicError as error:
            return 1, str(error)

ended = [ending(cli.main, command) for command in json.loads(sys.argv[1])]
print(json.dumps([*ended, ending(launch, ["plot"]), ending(gictorch.load, "gic_v2")]))
"""


def test_without_packages(tmp_path, photos):
    goldens = [str(path) for path in (ROOT / "tests" / "conformance").glob("*-colour.gic")]
    working = [
        ["decode", *goldens, "-o", "decoded"],
        ["encode", "decoded/lvqac-colour.png", "--codec=lvqac_r1"],
        ["train", *small_run("lvqac", "refine.steps=1")],
        ["train", *small_run("gic_v2", "refine.steps=1")],
        ["eval", f"--dataset={photos}", "--codec=dcst,webp", "--quality=3,7", "--out=report"],
    ]
    bridging = [
        ["eval", "--codec=mbt2018-mean"],
        ["eval", "--codec=mbt2018-mean", "--checkpoint=theirs.pth.tar"],
        ["train", "--codec=bmshj2018-hyperprior"],
        ["train", "--codec=lvqac_cheng20_checkerboard"],
    ]
    refused = {
        "pytorch_msssim": ["eval", "--metric=ms-ssim"],
        "pytorch-msssim": ["train", "--codec=gic_v2", *flags("loss=ms-ssim crop=176"), "--out=b"],
        "imagecodecs": ["eval", "--codec=jxl"],
    }
    commands = json.dumps([*working, *refused.values(), *bridging])
    output = run_python("-c", _SCRIPT, commands, cwd=tmp_path, GICTORCH_CACHE=str(cache_folder()))
    statuses, errors = zip(*json.loads(output.splitlines()[-1]))
    lacking = [*refused, *["needs CompressAI"] * (len(bridging) + 2)]
    assert list(statuses) == [0] * len(working) + [1] * len(lacking), errors
    assert [name for name, text in zip(lacking, errors[len(working) :]) if name not in text] == []
    for text in (errors[len(working) - 1], (tmp_path / "report/report.html").read_text("utf-8")):
        assert "MS-SSIM needs pytorch_msssim" in text
    assert re.search(r"dcst +[+-][\d.]+% \(", output)


def test_the_cache_has_a_place_without_platformdirs(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "platformdirs", None)
    monkeypatch.delenv("GICTORCH_CACHE", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache_folder() == tmp_path / "gictorch"
