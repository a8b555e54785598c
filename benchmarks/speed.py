"""Every codec beside AVIF, WebP and a hyperprior, on one core and two. Needs an idle machine."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import torch
from compressai.zoo import image_models

import gictorch
from benchmarks.common import kodak
from gictorch.evaluation.contenders import Contender, Learned, Peer, open_contenders
from gictorch.evaluation.crops import encode_near
from gictorch.evaluation.tables import COST_RATE, as_text


def _seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return median(times)


def _use_cores(count: int, allowed: list[int]) -> None:
    torch.set_num_threads(count)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, allowed[:count])


def _contenders() -> list[Contender]:
    hyperprior = image_models["bmshj2018-hyperprior"](3).eval()
    hyperprior.update(force=True)
    own = open_contenders(gictorch.list_codecs(), [], (), "cpu")
    return [
        Peer("avif", max_threads=2),
        Peer("webp"),
        *own,
        Learned("hyperprior, random weights", {3: hyperprior}),
    ]


def codecs(every: int) -> None:
    allowed = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    contenders, pictures = _contenders(), kodak(every)
    files = [[encode_near(c, p, COST_RATE * p.area / 8) for p in pictures] for c in contenders]
    for cores in (1, 2):
        _use_cores(cores, allowed)
        times = []
        for contender, coded in zip(contenders, files):
            if isinstance(contender, Peer) and contender.name == "avif":
                contender.options["max_threads"] = cores
            pairs = list(zip(pictures, coded))
            encodes = [_seconds(partial(contender.encode, p, s), 1) for p, (_, s) in pairs]
            decodes = [
                _seconds(partial(contender.decode, d, p.pixels.shape, s), 3) for p, (d, s) in pairs
            ]
            times.append((median(encodes), median(decodes)))
        rows = [[f"{cores} core(s), {COST_RATE} bpp", "encode ms", "× AVIF", "decode ms", "× AVIF"]]
        for contender, own in zip(contenders, times):
            cells = [(f"{1000 * t:.1f}", f"{t / avif:.2f}") for t, avif in zip(own, times[0])]
            rows.append([contender.name, *cells[0], *cells[1]])
        print(as_text(rows), flush=True)


def start_up() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "a.gic").write_bytes(gictorch.encode(kodak()[0].pixels))
        command = "from gictorch.cli import main; main()"
        for code, *arguments in (
            ["import numba"],
            [command, "--help"],
            [command, "info", str(file)],
            ["import torch"],
            [command, "decode", str(file), "--force"],
        ):
            run = partial(
                subprocess.run,
                [sys.executable, "-c", code, *arguments],
                capture_output=True,
                check=True,
            )
            print(f"{arguments[0] if arguments else code}: {_seconds(run, 3):.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=4, help="use every n-th Kodak image")
    codecs(parser.parse_args().every)
    start_up()
