"""All but the bridge works where CompressAI is not installed, and the bridge says what it lacks."""

import json

from tests.helpers import ROOT, run_python
from tests.small import small_run

_SCRIPT = """
import contextlib, io, json, sys
sys.modules["compressai"] = None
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


def test_without_compressai(tmp_path, photos):
    goldens = [str(path) for path in (ROOT / "tests" / "conformance").glob("*-colour.gic")]
    working = [
        ["decode", *goldens, "-o", "decoded"],
        ["encode", "decoded/lvqac-colour.png", "--codec=lvqac_r1"],
        ["train", *small_run("lvqac", "refine.steps=1")],
        ["eval", f"--dataset={photos}", "--codec=dcst,webp", "--quality=3,5"],
    ]
    bridging = [
        ["eval", "--codec=mbt2018-mean"],
        ["eval", "--codec=mbt2018-mean", "--checkpoint=theirs.pth.tar"],
        ["train", "--codec=bmshj2018-hyperprior"],
        ["train", "--codec=lvqac_cheng20_checkerboard"],
    ]
    output = run_python("-c", _SCRIPT, json.dumps(working + bridging), cwd=tmp_path)
    ended = json.loads(output.splitlines()[-1])
    assert [status for status, _ in ended] == [0] * len(working) + [1] * (len(bridging) + 2), ended
    assert all("needs CompressAI" in errors for _, errors in ended[len(working) :])
