"""The C core's ports, and how each is built and run."""

import os
import subprocess
import tempfile
from functools import cache

from gictorch.io.shipped import shipped_checkpoints
from tests.helpers import ROOT

CORE = ROOT / "core"
WEIGHTS, FIRST_WEIGHTS = (shipped_checkpoints()[name] for name in ("gic_x", "gic_x_r1"))
# Node.js 20 crashes if it collects garbage inside one of WASI's fast calls.
_NODE = "node", "--no-warnings", "--no-turbo-fast-api-calls", ROOT / "web" / "test" / "run-wasi.js"
_RUNNERS = {"aarch64": ("qemu-aarch64",), "wasm": _NODE, "wasm-plain": _NODE}


@cache
def build(port, goal="all"):
    jobs = f"-j{os.cpu_count()}"
    subprocess.run(["make", "-s", jobs, "-C", CORE, "STRICT=1", f"PORT={port}", goal], check=True)
    return CORE / "build" / port


def start(port, program, *arguments, **options):
    command = *_RUNNERS.get(port, ()), build(port) / program, *arguments
    # Node.js makes a pipe non-blocking, and a large picture would overflow it.
    with tempfile.TemporaryFile() as output:
        done = subprocess.run(
            command, stdout=output, stderr=subprocess.PIPE, timeout=500, **options
        )
        output.seek(0)
        done.stdout = output.read()
    return done


def run(port, program, *arguments, **options):
    """The output of a program that must succeed."""
    done = start(port, program, *arguments, **options)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout
