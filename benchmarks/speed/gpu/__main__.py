"""Runs the benchmark's parts, and prints their figures. A part that fails loses no other."""

import argparse
import contextlib
import os
import re
import subprocess
import sys
import tempfile
import time
import traceback
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import torch

from benchmarks.common import TRAINING_DATA
from benchmarks.speed import gpu
from benchmarks.speed.gpu import steps
from benchmarks.speed.gpu.bench import Bench, Figure
from benchmarks.speed.gpu.encoding import encoding, search
from benchmarks.speed.gpu.training import training
from gictorch.errors import GicError
from gictorch.evaluation.tables import as_text
from gictorch.io.images import find_images
from gictorch.io.locations import sample_files
from gictorch.pictures.workers import usable_cores
from tests.helpers import ROOT

_CORES_FOR_A_TEST_PROCESS, _MOST_TEST_PROCESSES = 2, 8


def tests(bench: Bench) -> Iterator[Figure]:
    command = [sys.executable, "-m", "pytest", "-q", "--tb=short", "-m", "gpu", "tests/device"]
    processes = min(usable_cores() // _CORES_FOR_A_TEST_PROCESS, _MOST_TEST_PROCESSES)
    if processes > 1 and find_spec("xdist"):  # each codec's kernels then compile side by side
        command.append(f"--numprocesses={processes}")
    command += ["--simulate"] * (not bench.is_real)
    alone = os.environ | {"OMP_NUM_THREADS": "1"}  # or the processes' threads would compete
    done = subprocess.run(command, cwd=ROOT, env=alone, stdout=subprocess.PIPE, text=True)
    print(done.stdout, flush=True)
    counts = re.findall(
        r"\d+ (?:passed|failed|skipped|errors?)", done.stdout.strip().rpartition("\n")[2]
    )
    yield Figure("gpu tests", ", ".join(counts), "", done.returncode != 0)


_PARTS = tests, steps.traffic, steps.speed, steps.streaming, encoding, search, training


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.speed.gpu", None, gpu.__doc__.splitlines()[0]
    )
    add, names = parser.add_argument, [part.__name__ for part in _PARTS]
    add("--data", type=Path, help="pictures (default: $GICTORCH_DATA/train, or else the samples)")
    add("--only", nargs="*", choices=names, default=names, help="these parts")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="change gic_v2's recipe")
    add("--profile", action="store_true", help="also list the operations that take most time")
    return parser.parse_args()


def _device() -> contextlib.AbstractContextManager[torch.device]:
    if torch.cuda.is_available():
        return contextlib.nullcontext(torch.device("cuda", 0))
    from tests.device.train import as_the_gpu

    return as_the_gpu()


def _figures(bench: Bench, names: list[str]) -> Iterator[Figure]:
    for part in (part for part in _PARTS if part.__name__ in names):
        print(f"{time.monotonic() - bench.started:3.0f} s: {part.__name__}", flush=True)
        try:
            yield from part(bench)
        except Exception as error:
            traceback.print_exc()
            yield Figure(part.__name__, type(error).__name__, "", is_fault=True)


def main() -> int:
    arguments = _arguments()
    folder = arguments.data or (TRAINING_DATA if TRAINING_DATA.is_dir() else None)
    files = find_images(folder) if folder else sample_files()
    with _device() as device, tempfile.TemporaryDirectory() as scratch:
        bench = Bench(device, files, arguments.set, Path(scratch))
        bench.recipe()  # a wrong key is told at once
        figures = list(_figures(bench, arguments.only))
        if arguments.profile:
            steps.print_profile(bench)
    name = torch.get_device_module(device).get_device_name(device)
    print(
        f"\n{name}, {usable_cores()} cores, torch {torch.__version__}, {len(files)} pictures, "
        f"{time.monotonic() - bench.started:.0f} s"
        + ". There is no GPU, so the speeds mean nothing."
        * (not bench.is_real)
    )
    rows = [[f.name, f.measured + " FAILED" * f.is_fault, f.target] for f in figures]
    print(as_text([["", "measured", "target on an H100"], *rows]))
    return int(any(figure.is_fault for figure in figures))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except GicError as error:
        sys.exit(str(error))
