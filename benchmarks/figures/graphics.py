"""gic_x's palette and block copy. Run it on an idle machine."""

import argparse
import dataclasses
import time
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np

import gictorch
from benchmarks.common import curve, kodak, ours
from benchmarks.speed.memory import in_new_process, peak_megabytes
from benchmarks.speed.timing import seconds_in_turn, use_cores
from gictorch.codecs.registry import build_codec
from gictorch.evaluation.contenders import Own, Peer
from gictorch.evaluation.curves import DECODING, ENCODING, bd_rate
from gictorch.evaluation.datasets import data_roots
from gictorch.io.images import find_images, read_picture
from gictorch.io.picture import Picture
from gictorch.io.shipped import shipped_checkpoints
from gictorch.training.data import Split, split_files

_QUALITIES = tuple(range(1, 9))


def _split() -> Split:
    return split_files(find_images(data_roots()[0] / "graphics"))


def _without(checkpoint: Path, *tools: str) -> Own:
    weights = ours(checkpoint, _QUALITIES).codec.checkpoint
    dropped = ("questions.",) if "palette" in tools else ()
    arrays = {key: array for key, array in weights.arrays.items() if not key.startswith(dropped)}
    options = weights.options | dict.fromkeys(tools, False)
    codec = build_codec(dataclasses.replace(weights, options=options, arrays=arrays))
    return Own("gic_x", codec, _QUALITIES)


def _against_avif(paths: list[Path], contenders: dict[str, Own]) -> None:
    """Each picture's two curves are made back to back, because the machine's speed drifts."""
    pictures = [[Picture(read_picture(path).rgb())] for path in paths]
    anchor = Peer("avif", (2, 3, 4, 5, 6, 8))
    for name, contender in contenders.items():
        pairs = [(curve(contender, picture), curve(anchor, picture)) for picture in pictures]
        rates = [found.percent for pair in pairs if (found := bd_rate(*pair))]
        print(f"{name}: mean {fmean(rates):+.1f}% of {len(rates)}, worst {max(rates):+.1f}%")
        for key in (ENCODING, DECODING):
            ratios = [fmean(own.results[key]) / fmean(avif.results[key]) for own, avif in pairs]
            print(f"  {key}: mean {fmean(ratios):.1f}×, worst {max(ratios):.1f}×", flush=True)


def held_out(checkpoint: Path) -> None:
    """Each picture of the test split against AVIF."""
    first = ours("gic_x_r1", _QUALITIES)
    _against_avif(_split().test, {"both tools": _without(checkpoint), "gic_x_r1": first})


def tools(checkpoint: Path) -> None:
    """Each picture of the validation split against AVIF, with tools switched off."""
    choices = (), ("block_copy",), ("palette",), ("palette", "block_copy")
    contenders = {f"without {list(off)}": _without(checkpoint, *off) for off in choices}
    _against_avif(_split().validation, contenders)


def photographs(checkpoint: Path) -> None:
    """Kodak with the tools, against the same weights without them."""
    on, off = _without(checkpoint), _without(checkpoint, "palette", "block_copy")
    change = bd_rate(curve(on, kodak()), curve(off, kodak()))
    print(f"bits: {change and change.percent:+.2f}%", flush=True)
    seconds = []
    for picture in kodak():
        jobs = {"on": partial(on.encode, picture, 5), "off": partial(off.encode, picture, 5)}
        seconds.append(list(seconds_in_turn(jobs, 5).values()))
    with_tools, without = np.sum(seconds, 0)
    print(f"encoding time: {with_tools / without:.3f}×")


def _screenshots(height: int, width: int) -> np.ndarray:
    parts = [read_picture(path).rgb()[:360, :640] for path in _split().train[:60]]
    parts = [part for part in parts if part.shape[:2] == (360, 640)]
    grid = np.array(parts[: height * width // (360 * 640)], np.uint8)
    return grid.reshape(-1, width // 640, 360, 640, 3).swapaxes(1, 2).reshape(-1, width, 3)


def _repeated_tile(height: int, width: int) -> np.ndarray:
    tile = kodak(24)[0].pixels[:50, :70]
    return np.pad(tile, ((0, height - 50), (0, width - 70), (0, 0)), "wrap")


def _cost_of_encoding(checkpoint: Path, pixels: np.ndarray) -> str:
    gictorch.encode(pixels[:8, :8], checkpoint=checkpoint)
    loaded, started = peak_megabytes(), time.perf_counter()
    data = gictorch.encode(pixels, checkpoint=checkpoint)
    seconds = (time.perf_counter() - started) / (pixels[..., 0].size / 1e6)
    return f"{len(data)} bytes, {seconds:.2f} s/MP, {peak_megabytes() - loaded:.0f} MB more"


def large(checkpoint: Path) -> None:
    """Encoding up to 4K, each size in a new process."""
    for kind, draw in (("screenshots", _screenshots), ("one repeated tile", _repeated_tile)):
        for height, width in ((720, 1280), (1080, 1920), (2160, 3840)):
            figures = in_new_process(_cost_of_encoding, checkpoint, draw(height, width))
            print(f"{kind}, {width}×{height}: {figures}", flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (held_out, tools, photographs, large)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkpoint", type=Path, nargs="?", default=shipped_checkpoints()["gic_x"])
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    use_cores(1)
    for name in arguments.only:
        print(parts[name].__doc__)
        parts[name](arguments.checkpoint)


if __name__ == "__main__":
    main()
