"""libFuzzer on the core's readers of files, checkpoints and LZMA, and on gicenc's, side by side.

python -m tests.ports.fuzzing --seconds 1800
"""

import argparse
import itertools
import lzma
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import gictorch
from gictorch.codecs.base import TUNES
from gictorch.codecs.registry import open_codec
from gictorch.io.picture import Picture
from gictorch.pictures.encoding import encode_picture
from gictorch.pictures.targets import Target
from tests import screens
from tests.conformance import wild_weights
from tests.conformance.make import as_version_2, sky
from tests.helpers import ROOT
from tests.ports import foreign_files
from tests.ports.building import FIRST_WEIGHTS, WEIGHTS, build

_STORED = ROOT / "tests/release/stored/gic_x.safetensors"
# Each one's program, and its weights or their name among the wild ones.
FUZZERS = {
    "file": ("file", WEIGHTS),
    "first-file": ("file", FIRST_WEIGHTS),
    "checkpoint": ("checkpoint", _STORED),
    "screen-checkpoint": ("checkpoint", "mild"),
    "deep-checkpoint": ("checkpoint", "shallow"),
    "lzma": ("lzma", None),
    "picture": ("picture", None),
}


def _small_screens():
    """The conformance files are too slow under the sanitizers."""
    text, repeats = screens.page()[:16, :45], screens.repeats(24, 45, period=11)
    noise = 120 * np.random.default_rng(0).integers(3, size=(9, 17), dtype="u1")
    return text, text[..., 0], repeats, np.vstack([text, repeats]), noise


def _files_with_seams():
    skies = sky(40, 140)[-9:], sky(133, 140)[:, :9].copy(), sky(130, 140)[..., :1].copy()
    codec = open_codec("gic_x")
    return [encode_picture(codec, Picture(pixels), Target(0), tile=128) for pixels in skies]


def _files_with_chunks():
    """Each also as version 2."""
    kinds = foreign_files.every_kind()
    names = "keyed.png", "gamma.png", "code-points.png", "turned.jpg"
    files = [gictorch.encode(kinds[name], quality=0, keep_metadata=True) for name in names]
    return files + [as_version_2(data, b"\0\0\0\x08") for data in files]


def _seeds(kind, weights):
    if kind == "file":
        pictures = [*_small_screens(), screens.texture(24, 70)]
        cases = itertools.product(pictures, TUNES, (1, 8))
        files = [gictorch.encode(own, tune=tune, effort=effort) for own, tune, effort in cases]
        return files + _files_with_seams() + _files_with_chunks()
    if kind == "lzma":
        plain = [screen.tobytes() for screen in _small_screens()]
        filters = [{"id": lzma.FILTER_LZMA2}]
        return plain + [lzma.compress(own * 9, lzma.FORMAT_RAW, filters=filters) for own in plain]
    if kind == "picture":
        return list(foreign_files.every_kind().values())
    if kind == "first-file":
        extreme = Path(os.environ.get("GICTORCH_DATA", ROOT), "extreme_streams").glob("*.gic")
        golden = (ROOT / "tests" / "conformance").glob("gic_x-*.gic")
        return [path.read_bytes() for path in sorted([*golden, *extreme])]
    stored = weights.read_bytes()
    header = stored[8 : 8 + int.from_bytes(stored[:8], "little")]
    extremes = bytes.fromhex("000002 000004 ff7f 0080 03")  # a start, a length and the bytes
    return [header + b"\0", header + b"\0" + extremes, stored[: len(header) + 50]]


def fuzz(kind, *flags):
    """Its status and log. An input that fails is left beside the fuzzer."""
    folder, (program, weights) = build("fuzz", "fuzzers"), FUZZERS[kind]
    if isinstance(weights, str):
        weights = wild_weights.save_checkpoint(weights, folder)
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(_seeds(kind, weights)):
            Path(corpus, str(number)).write_bytes(seed)
        limits = "-max_len=6000", "-timeout=60", f"-artifact_prefix={folder}/{kind}-"
        quiet = ["-close_fd_mask=2"] * (program == "picture")  # it reports each bad file
        done = subprocess.run(
            [folder / f"fuzz_{program}", corpus, *limits, *quiet, *flags],
            env=os.environ | {"GIC_WEIGHTS": str(weights)},
            capture_output=True,
            errors="replace",
        )
    return done.returncode, done.stderr


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=1800)
    parser.add_argument("--only", nargs="+", choices=FUZZERS, default=list(FUZZERS))
    arguments = parser.parse_args()
    limit = f"-max_total_time={arguments.seconds}"
    build("fuzz", "fuzzers")
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(lambda kind: fuzz(kind, limit), arguments.only))
    for kind, (status, log) in zip(arguments.only, results):
        print(f"{kind}: {log[-6000:] if status else log.splitlines()[-1]}")
    sys.exit(any(status for status, _ in results))
