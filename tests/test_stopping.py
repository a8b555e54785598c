"""Ctrl-C reaches the C encoder, and a fork leaves no lock behind."""

import os
import signal
import threading
from concurrent.futures import CancelledError

import pytest

import gictorch
from gictorch.codecs.base import TUNES
from gictorch.codecs.gic_x.codec import GicX
from gictorch.codecs.registry import open_codec
from tests import screens
from tests.conformance.make import FOLDER
from tests.helpers import run_python

SLOW = {"quality": 9, "effort": 9}
FORK = """
import os, signal, sys, threading, time
import gictorch

path, held = sys.argv[1:]
is_held = threading.Event()

def pause_once(frame, event, argument):
    name = f"{frame.f_globals.get('__name__')}:{frame.f_code.co_name}"
    if event == "call" and name == held and not is_held.is_set():
        is_held.set()
        time.sleep(0.3)

def both_ways():
    image = gictorch.decode(path)
    gictorch.encode(image, gictorch.info(path)["codec"])

threading.setprofile(pause_once)
threading.Thread(target=both_ways).start()
assert is_held.wait(300)
if not (child := os.fork()):
    signal.alarm(120)
    both_ways()
    os._exit(0)
print(os.waitpid(child, 0)[1])
"""
UNGUARDED_IMPORTS = """
import sys
import gictorch
from gictorch import forking

class Finder:
    def find_spec(self, name, *place):
        if not forking._inside:
            print(name)

sys.meta_path.insert(0, Finder())
for path in sys.argv[1:]:
    gictorch.encode(gictorch.decode(path), gictorch.info(path)["codec"])
"""


@pytest.fixture
def endings(monkeypatch):
    """Presses Ctrl-C once a picture is under way, and lists how each one's encoding ends."""
    ended, write_file, first = [], GicX.write_file, threading.Lock()

    def watched(*arguments, **settings):
        if first.acquire(blocking=False):
            threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        ended.append(ending := {"done": threading.Event()})
        try:
            return write_file(*arguments, **settings)
        except BaseException as fault:
            ending["by"] = type(fault)
            raise
        finally:
            ending["done"].set()

    monkeypatch.setattr(GicX, "write_file", watched)
    return ended


@pytest.mark.parametrize("tune", TUNES)
@pytest.mark.parametrize("threads", [1, 3])
def test_the_core_asks_often_and_stops_when_told(threads, tune):
    asked = []

    def check():
        asked.append(threading.get_ident())
        if len(asked) == 2:
            raise CancelledError

    settings = {"effort": 9, "tune": tune, "threads": threads, "check": check}
    with pytest.raises(CancelledError):
        open_codec("gic_x").encode_tile(screens.texture(512, 512), 9, **settings)
    assert asked == [threading.get_ident()] * 2


def test_ctrl_c_stops_a_picture_of_several_tiles(endings):
    with pytest.raises(KeyboardInterrupt):
        gictorch.encode(screens.texture(256, 3200), **SLOW)
    assert [ending["by"] for ending in endings] == [KeyboardInterrupt]


def test_ctrl_c_stops_the_threads_of_a_batch(endings):
    with pytest.raises(KeyboardInterrupt):
        gictorch.encode_batch([screens.texture(512, 512)] * 4, threads=2, **SLOW)
    assert all(ending["done"].wait(200) for ending in endings)
    assert [ending.get("by") for ending in endings] == [CancelledError] * 2


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize(
    ("file", "held"),
    [
        ("gic_x_r2-colour", "numpy:<module>"),
        ("gic_x_r2-colour", "gictorch.codecs.gic_x.codec:__init__"),
        ("gic_x_r2-colour", "gictorch.codecs.gic_x.weights:_encoder"),
        ("dcst-colour", "gictorch.kernels.cache:load_overload"),
    ],
)
@pytest.mark.slow
def test_a_child_may_be_forked_while_another_thread_starts_up(file, held):
    assert run_python("-c", FORK, FOLDER / f"{file}.gic", held) == "0\n"


def test_coding_imports_nothing_while_a_fork_could_come():
    files = [FOLDER / f"{codec}-colour.gic" for codec in ("gic_x_r2", "dcst")]
    assert run_python("-c", UNGUARDED_IMPORTS, *files) == ""
