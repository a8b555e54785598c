"""Every codec beside AVIF, WebP and a hyperprior, on one core and two. Needs an idle machine."""

import argparse
from collections.abc import Callable
from functools import partial
from statistics import median

import torch
from compressai.zoo import image_models

import gictorch
from benchmarks.common import kodak
from benchmarks.speed.timing import seconds_in_turn, use_cores
from gictorch.evaluation.contenders import Contender, Learned, Own, Peer, open_contenders
from gictorch.evaluation.crops import encode_near
from gictorch.evaluation.tables import COST_RATE, as_text
from gictorch.pictures.workers import Workers


def _seconds(work: Callable[[], object], repeats: int) -> float:
    return seconds_in_turn({"": work}, repeats)[""]


def _contenders() -> list[Contender]:
    hyperprior = image_models["bmshj2018-hyperprior"](3).eval()
    hyperprior.update(force=True)
    own = open_contenders(gictorch.list_codecs())
    return [
        Peer("avif", max_threads=2),
        Peer("webp"),
        *own,
        Learned("hyperprior, random weights", {3: hyperprior}),
    ]


def codecs(every: int) -> None:
    contenders, pictures = _contenders(), kodak(every)
    files = [[encode_near(c, p, COST_RATE * p.area / 8) for p in pictures] for c in contenders]
    for cores in (1, 2):
        use_cores(cores)
        torch.set_num_threads(cores)
        times = []
        for contender, coded in zip(contenders, files):
            if isinstance(contender, Peer) and contender.name == "avif":
                contender.options["max_threads"] = cores
            if isinstance(contender, Own):
                contender.workers = Workers(cores)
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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=4, help="use every n-th Kodak image")
    codecs(parser.parse_args().every)
