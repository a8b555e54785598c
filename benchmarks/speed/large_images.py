"""Time, memory and threads on 5 and 48 megapixels of tiled kodim05. Run it on an idle machine."""

import argparse
import time

import numpy as np

import gictorch
from benchmarks.speed.memory import in_new_process, peak_megabytes
from benchmarks.speed.timing import seconds_in_turn
from gictorch.evaluation.datasets import kodak_files
from gictorch.io.images import read_picture

_VARIANTS = {
    "embedded": {"rate_control": "embedded"},
    "search": {"effort": 6},  # a longer search takes no more memory
    "perceptual": {"effort": 6, "tune": "perceptual"},
}


def _run(name: str, height: int, width: int, threads: int) -> tuple[str, bytes]:
    """The times and the process's memory, in words, and the file."""
    codec, *variants = name.split(":")
    settings = {key: value for each in variants for key, value in _VARIANTS[each].items()}
    textured = read_picture(kodak_files()[4]).pixels
    gictorch.decode(gictorch.encode(textured[:64, :64], codec))
    loaded = peak_megabytes()
    pixels = np.pad(textured, ((0, height - 512), (0, width - 768), (0, 0)), "wrap")
    started = time.perf_counter()
    data = gictorch.encode(pixels, codec, 5, threads=threads, **settings)
    encoding = time.perf_counter() - started
    decoding = seconds_in_turn({"": lambda: gictorch.decode(data, threads=threads)}, 3)[""]
    seconds = np.array([encoding, decoding]) / (height * width / 1e6)
    times = f"encode {seconds[0]:.3f} s/MP, decode {seconds[1]:.3f} s/MP"
    return f"{times}, {peak_megabytes():.0f} MB, of which {loaded:.0f} to load the codec", data


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "codecs",
        nargs="*",
        default=["gic_v2", "gic_v3", "gic_v3:embedded", "gic_x"],
        help=f"each may be followed by :{' or :'.join(_VARIANTS)}",
    )
    for codec in parser.parse_args().codecs:
        files = []
        for size, threads in (((1536, 3064), 1), ((1536, 3064), 2), ((6000, 8000), 2)):
            figures, data = in_new_process(_run, codec, *size, threads)
            files.append(data)
            megapixels = size[0] * size[1] / 1e6
            print(f"{codec}, {megapixels:.0f} MP, {threads} thread(s): {figures}", flush=True)
        print("the same bytes on one thread and two:", files[0] == files[1])


if __name__ == "__main__":
    main()
