"""gic_x's speed: beside AVIF, on two threads, from a cold start and in a browser.

Needs an idle machine. `browser` needs `make -C web` and Chromium.
"""

import argparse
import gzip
import io
import os
import subprocess
import sys
import tempfile
from functools import cache, partial
from pathlib import Path
from statistics import fmean, median

import numpy as np
from PIL import Image

import gictorch
from benchmarks.common import kodak
from benchmarks.speed.timing import seconds_in_turn, use_cores
from gictorch.codecs.registry import open_codec
from gictorch.evaluation.contenders import Own, Peer
from gictorch.evaluation.crops import encode_near
from gictorch.evaluation.tables import COST_RATE
from gictorch.io.picture import Picture, mean_squared_error, psnr
from gictorch.io.shipped import shipped_checkpoints

WEB = Path(__file__).parents[2] / "web"


@cache
def _coded(name: str) -> list[tuple[bytes, float]]:
    """Each Kodak picture's file at the rate, and the setting that gave it."""
    contender = Peer(name) if name == "avif" else Own(name, open_codec(name))
    return [encode_near(contender, each, COST_RATE * each.area / 8) for each in kodak()]


def _report(rows: list[dict[str, float]], *pairs: tuple[str, str]) -> None:
    for name, anchor in pairs:
        milliseconds = 1000 * median(row[name] for row in rows)
        ratio = median(row[name] / row[anchor] for row in rows)
        print(f"{name}: {milliseconds:.1f} ms, {ratio:.2f} × {anchor}", flush=True)


def _psnr(decoded: Image.Image, original: Picture) -> float:
    return psnr(mean_squared_error(np.asarray(decoded), original.pixels))


def decoding() -> None:
    use_cores(1)
    rows = []
    for (own, _), (avif, _) in zip(_coded("gic_x"), _coded("avif")):
        jobs = {
            "AVIF": lambda data=avif: Image.open(io.BytesIO(data)).convert("RGB"),
            "decode": partial(gictorch.decode, own),
            "fast decode": partial(gictorch.decode, own, fast=True),
        }
        rows.append(seconds_in_turn(jobs, 9))
    _report(rows, ("decode", "AVIF"), ("fast decode", "AVIF"))
    losses = [
        _psnr(gictorch.decode(data), picture) - _psnr(gictorch.decode(data, fast=True), picture)
        for picture, (data, _) in zip(kodak(), _coded("gic_x"))
    ]
    print(f"fast decoding loses {fmean(losses):.2f} dB")


def encoding() -> None:
    use_cores(2)
    rows = []
    for picture, (_, quality), (_, avif) in zip(kodak(), _coded("gic_x"), _coded("avif")):
        encode = partial(gictorch.encode, picture.pixels, quality=quality)
        jobs = {
            "AVIF": partial(Peer("avif").encode, picture, avif),
            "encode": partial(encode, threads=1),
            "two threads": partial(encode, threads=2),
        }
        rows.append(seconds_in_turn(jobs, 3))
    _report(rows, ("encode", "AVIF"), ("encode", "two threads"))


def start_up() -> None:
    use_cores(1)
    with tempfile.TemporaryDirectory() as folder:
        kodak()[0].to_pillow().save(Path(folder, "a.png"))
        Path(folder, "b.gic").write_bytes(_coded("gic_x")[0][0])
        environment = os.environ | {"GICTORCH_CACHE": os.path.join(folder, "cache")}
        run = partial(subprocess.run, cwd=folder, env=environment, capture_output=True, check=True)
        command = sys.executable, "-c", "from gictorch.cli import main; raise SystemExit(main())"
        jobs = {
            "importing": partial(run, [sys.executable, "-c", "import numpy, PIL.Image"]),
            "gictorch encode": partial(run, [*command, "encode", "a.png", "--force"]),
            "gictorch decode": partial(
                run, [*command, "decode", "b.gic", "-o", "b.ppm", "--force"]
            ),
        }
        rows = [seconds_in_turn(jobs, 1) for _ in range(15)]
        assert not Path(folder, "cache").exists(), "a later run may have had a warm cache"
    _report(rows, ("gictorch encode", "importing"), ("gictorch decode", "importing"))


def browser() -> None:
    use_cores(2)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for data, _ in _coded("gic_x")[::2]:
            (path := Path(folder, "a.gic")).write_bytes(data)
            seconds = float(subprocess.check_output(["node", WEB / "test" / "speed.js", path]))
            native = seconds_in_turn({"native": partial(gictorch.decode, data, threads=1)}, 15)
            rows.append(native | {"Chromium": seconds})
    _report(rows, ("Chromium", "native"))
    weights = shipped_checkpoints()["gic_x"].name
    for pattern in ("img.js", "*.js", "gic.wasm", weights, "viewer/gic-encoder.wasm"):
        files = [path.read_bytes() for path in (WEB / "dist").glob(pattern)]
        sizes = sum(map(len, files)), sum(len(gzip.compress(file)) for file in files)
        print(f"{pattern}: {sizes[0] / 1000:.0f} kB, or {sizes[1] / 1000:.0f} kB with gzip")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (decoding, encoding, start_up, browser)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    chosen = parser.parse_args().parts or parts
    print(f"kernels: {open_codec('gic_x').weights.kernels}")
    for name in chosen:
        parts[name]()
