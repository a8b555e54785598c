"""libFuzzer on the core's readers of files and of checkpoints, side by side.

python -m tests.ports.fuzzing --seconds 1800
"""

import argparse
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tests.helpers import ROOT
from tests.ports.building import WEIGHTS, build

FUZZERS = {"file": WEIGHTS, "checkpoint": ROOT / "tests/release/stored/gic_x.safetensors"}


def _seeds(kind):
    if kind == "file":
        extreme = Path(os.environ.get("GICTORCH_DATA", ROOT), "extreme_streams").glob("*.gic")
        golden = (ROOT / "tests" / "conformance").glob("gic_x*.gic")
        return [path.read_bytes() for path in sorted([*golden, *extreme])]
    stored = FUZZERS[kind].read_bytes()
    header = stored[8 : 8 + int.from_bytes(stored[:8], "little")]
    extremes = bytes.fromhex("000002 000004 ff7f 0080 03")  # a start, a length and the bytes
    return [header + b"\0", header + b"\0" + extremes, stored[: len(header) + 50]]


def fuzz(kind, *flags):
    """Its status and log. An input that fails is left beside the fuzzer."""
    folder = build("fuzz", "fuzzers")
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(_seeds(kind)):
            Path(corpus, str(number)).write_bytes(seed)
        limits = "-max_len=6000", "-timeout=60", f"-artifact_prefix={folder}/{kind}-"
        done = subprocess.run(
            [folder / f"fuzz_{kind}", corpus, *limits, *flags],
            env=os.environ | {"GIC_WEIGHTS": str(FUZZERS[kind])},
            capture_output=True,
            errors="replace",
        )
    return done.returncode, done.stderr


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=1800)
    limit = f"-max_total_time={parser.parse_args().seconds}"
    build("fuzz", "fuzzers")
    with ThreadPoolExecutor() as pool:
        results = list(pool.map(lambda kind: fuzz(kind, limit), FUZZERS))
    for kind, (status, log) in zip(FUZZERS, results):
        print(f"{kind}: {log[-6000:] if status else log.splitlines()[-1]}")
    sys.exit(any(status for status, _ in results))
