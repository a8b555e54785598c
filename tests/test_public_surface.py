"""Programs written against a release keep working: these may grow, and never shrink."""

import inspect

import pytest

import gictorch
from gictorch.cli import build_parser
from tests.helpers import run_python

SIGNATURES = {
    "encode": "image, codec=None, quality=None, *, bpp=None, psnr=None, max_bytes=None, "
    "checkpoint=None, device=None, effort=None, rate_control=None, frame=None, "
    "keep_metadata=False, threads=None",
    "decode": "data, *, partial=False, scale=1, checkpoint=None, device=None, max_pixels=None, "
    "threads=None",
    "info": "data, *, stages=False, checkpoint=None",
    "truncate": "data, *, bpp=None, max_bytes=None",
    "load": "codec=None, quality=6, *, checkpoint=None, device=None",
    "list_codecs": "",
}
FLAGS = {
    "encode": "output force codec quality bpp psnr max-bytes effort rate-control frame "
    "keep-metadata checkpoint device threads",
    "decode": "output force partial scale max-pixels checkpoint device threads",
    "info": "stages plot json checkpoint force",
    "truncate": "output force bpp max-bytes",
    "train": "codec data out set checkpoint resume force seed gpus processes num-nodes precision",
    "eval": "dataset codec checkpoint quality anchor device out force",
}


@pytest.mark.parametrize("name", SIGNATURES)
def test_signatures(name):
    parameters = inspect.signature(getattr(gictorch, name)).parameters.values()
    bare = inspect.Signature([p.replace(annotation=p.empty) for p in parameters])
    assert str(bare) == f"({SIGNATURES[name]})"


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command, capsys):
    with pytest.raises(SystemExit):
        build_parser().parse_args([command, "--help"])
    assert {f"--{flag}" for flag in FLAGS[command].split()} <= {*capsys.readouterr().out.split()}


def test_importing_is_light():
    code = "import sys, gictorch; print({'torch', 'compressai', 'numba'} & sys.modules.keys())"
    assert run_python("-c", code) == "set()\n"
