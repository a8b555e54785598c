"""What a command prints besides its results, and how Ctrl-C ends it."""

import importlib.metadata
import json
import warnings

import pytest

from gictorch.cli import info, main
from tests.helpers import ROOT, finish, start_python

_INTERRUPTED = """
import ctypes, os, signal, sys, threading, time
import numba
from numba.core import event
from gictorch import cli

def press(*_):
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(600)

def compile_a_kernel():
    event.register("numba:compile", type("", (event.Listener,), dict(on_start=press, on_end=id))())
    numba.njit(lambda: 1)()

def in_a_tile():
    threading.Thread(target=compile_a_kernel).start()
    time.sleep(600)

def in_a_callback():
    ctypes.CFUNCTYPE(None)(press)()

def in_an_import():
    try:
        press()
    except KeyboardInterrupt:
        raise ImportError("initialization failed")

cli.info.run = lambda arguments: globals()[sys.argv[1]]()
sys.exit(cli.main(["info", "a.gic"]))
"""


@pytest.mark.parametrize(
    "where", ["compile_a_kernel", "in_a_tile", "in_a_callback", "in_an_import"]
)
def test_ctrl_c_is_a_plain_interruption(where):
    ended = finish(start_python("-c", _INTERRUPTED, where))
    assert ended == (130, "", "gictorch: interrupted\n")


def test_other_libraries_warnings_are_shown(cli, monkeypatch):
    monkeypatch.setattr(info, "run", lambda _: warnings.warn("too old", stacklevel=1) or 0)
    assert cli("info", "a.gic") == (0, "", "gictorch: UserWarning: too old\n")


def test_the_version_is_the_installed_and_the_browsers(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    browsers = json.loads((ROOT / "web" / "package.json").read_text())["version"]
    assert capsys.readouterr().out.split() == ["gictorch", browsers]
    assert browsers == importlib.metadata.version("gictorch")


@pytest.mark.slow
def test_loading_a_model_prints_nothing():
    pytest.importorskip("compressai")
    code = "import gictorch; gictorch.load('gic_v2')"
    assert finish(start_python("-c", code)) == (0, "", "")
