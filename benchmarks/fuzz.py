"""Hostile files and checkpoints, with valid checksums, decoded under numba's bounds checks."""

import argparse
import dataclasses
import faulthandler
import os
import sys
import tempfile
import traceback
import warnings
import zlib
from collections import Counter
from pathlib import Path

import numpy as np

_SECONDS_A_CASE = 240  # the first case of each codec also compiles its kernels
_MAX_PIXELS = 1 << 16
_SEEDS = Path(__file__).parent.parent / "tests" / "conformance"
Random = np.random.Generator


def mutate(data: bytes, random: Random) -> bytes:
    out, at = bytearray(data), int(random.integers(len(data) + 1))
    kind, count = random.integers(6), int(random.integers(1, 5))
    if kind < 2 and out:
        for index in random.integers(len(out) if kind else min(len(out), 16), size=count):
            out[index] ^= 1 << random.integers(8)
    elif kind == 2:
        del out[at:]
    elif kind == 3:
        out[at:at] = random.bytes(count)
    else:
        out[at:] = (
            random.bytes(64 * count) if kind == 4 else bytes([random.choice([0, 255])]) * 64 * count
        )
    return bytes(out)


def hostile_file(data: bytes, random: Random, payload_only: bool) -> bytes:
    from gictorch.io.container import read_container, write_container

    if not payload_only:
        body = mutate(data[:-4], random)
        return body + zlib.crc32(body).to_bytes(4, "little")
    container = read_container(data)
    header = container.header
    if random.random() < 0.3:
        width, height = random.integers(1, 80, 2).tolist()
        header = dataclasses.replace(
            header, width=width, height=height, shortened=random.random() < 0.5
        )
    return write_container(header, mutate(container.payload, random), container.chunks)


def hostile_checkpoint(name: str, random: Random) -> bytes:
    """Altered weights or options under a correct model id, or an altered file."""
    from gictorch.codecs.registry import open_codec

    checkpoint = open_codec(name).checkpoint
    arrays, options, kind = dict(checkpoint.arrays), dict(checkpoint.options), random.integers(3)
    if kind == 0:
        data = checkpoint.to_bytes()
        return mutate(data[:400], random) + data[400:]
    if kind == 1 or not arrays:
        values = [None, -1, 0, 1, 3, 1e9, "x", True, False, [], [1], [[1]], [[[4, 2]]], {}]
        options[random.choice(list(options))] = values[random.integers(len(values))]
    else:
        old = arrays[key := random.choice(list(arrays))]
        noise = np.frombuffer(random.bytes(old.nbytes), old.dtype).reshape(old.shape)
        arrays[key] = (noise, noise.ravel()[1:], np.zeros_like(old))[random.integers(3)]
    return dataclasses.replace(checkpoint, arrays=arrays, options=options).to_bytes()


def run_case(kind: str, data: bytes, random: Random, scratch: Path, weights: Path | None) -> None:
    import gictorch
    from gictorch.io.checkpoints import read_checkpoint
    from gictorch.io.container import read_container, write_container

    if kind == "checkpoint":
        scratch.write_bytes(hostile_checkpoint(gictorch.info(data)["codec"], random))
        container, model_id = read_container(data), read_checkpoint(scratch).model_id
        header = dataclasses.replace(container.header, model_id=model_id)
        gictorch.decode(
            write_container(header, container.payload, container.chunks), checkpoint=scratch
        )
    else:
        hostile = hostile_file(data, random, kind == "payload")
        scale = random.choice([1, 1, 1, 0.25])
        limits = {"partial": random.random() < 0.3, "scale": scale, "max_pixels": _MAX_PIXELS}
        gictorch.decode(hostile, checkpoint=weights, **limits)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", help="codecs, or `wide` for wider cascades")
    arguments = parser.parse_args()
    os.environ["NUMBA_BOUNDSCHECK"] = "1"
    warnings.simplefilter("ignore")
    import gictorch
    from tests.conformance import wide_weights

    by_codec: dict[str, list[bytes]] = {}
    for data in (
        path.read_bytes() for path in sorted(_SEEDS.glob("*.gic")) if "cut" not in path.name
    ):
        by_codec.setdefault(gictorch.info(data)["codec"], []).append(data)
    outcomes = Counter[str]()
    with tempfile.TemporaryDirectory() as folder:
        own_weights = {}
        for path in wide_weights.FILES:
            by_codec.setdefault("wide", []).append(data := path.read_bytes())
            own_weights[data] = wide_weights.save_checkpoint_of(path, folder)
        kinds = arguments.only or sorted(by_codec)
        for case in range(arguments.cases):
            faulthandler.dump_traceback_later(_SECONDS_A_CASE, exit=True)
            random = np.random.default_rng([arguments.seed, case])
            codec = kinds[case % len(kinds)]
            kind = random.choice(["container", "payload", "checkpoint"], p=[0.5, 0.495, 0.005])
            seed = min(random.choice(np.array(by_codec[codec], object), 2), key=len)
            try:
                run_case(kind, seed, random, Path(folder) / str(case % 64), own_weights.get(seed))
                outcomes[f"{kind} decoded"] += 1
            except gictorch.GicError:
                outcomes[f"{kind} refused"] += 1
            except Exception:
                print(f"case {case}, {codec} {kind}:\n{traceback.format_exc(-3)}", flush=True)
                outcomes["faults"] += 1
    faults = outcomes.pop("faults", 0)
    print(f"{arguments.cases} cases, {faults} faults: {dict(sorted(outcomes.items()))}")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
