"""Fit the networks of gic_x's perceptual tuning, and write them as C."""

import argparse
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import torch

from gictorch.errors import GicError
from gictorch.io.files import refuse_existing, write_file
from gictorch.io.images import find_images
from gictorch.training.data import Pictures, Source, random_crop, training_pictures
from gictorch.training.eye import gauge, sensitivity
from gictorch.training.eye.networks import EyeNetwork, as_c_source, eye_model
from gictorch.training.eye.trials import Coder, measure_errors, measure_scores

_GRADES = 1.5, 10.0
_GRAPHICS_SHARE = 0.15
_CACHE_BYTES = 1 << 29


def _crops(pictures: Pictures, count: int, side: int, random: np.random.Generator) -> list:
    return [random_crop(pictures.draw(random), side, random).copy() for _ in range(count)]


def fit_eye(arguments: argparse.Namespace) -> np.ndarray:
    """The gauge sees only photographs, since the scores of graphics hang on the palette."""
    sources = [Source(find_images(arguments.photographs), 1 - _GRAPHICS_SHARE)]
    photographs = training_pictures(sources, _CACHE_BYTES)
    if arguments.graphics:
        sources.append(Source(find_images(arguments.graphics), _GRAPHICS_SHARE))
    pictures = training_pictures(sources, _CACHE_BYTES)
    torch.manual_seed(arguments.seed)
    random, count = np.random.default_rng(arguments.seed), arguments.crops
    soft = network = sensitivity.first_guess()
    blank, spawning = EyeNetwork(), multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(None, spawning, torch.set_num_threads, (1,)) as pool:
        for number in range(1, arguments.rounds + 1):
            measure = partial(measure_errors, Coder(arguments.checkpoint, eye_model(soft, blank)))
            crops = _crops(pictures, count, arguments.side * 3 // 64 * 16, random)
            trials = list(pool.map(measure, crops, random.uniform(*_GRADES, count)))
            sensitivity.refit(network, trials, arguments.steps)
            soft = sensitivity.softened(network, trials)
            print(f"sensitivities: round {number} of {arguments.rounds}", flush=True)
        coder = Coder(arguments.checkpoint, eye_model(soft, blank))
        score = partial(measure_scores, coder, qualities=gauge.GRADES)
        scored = list(pool.map(score, _crops(photographs, 4 * count, arguments.side, random)))
    return eye_model(soft, gauge.fit_gauge(scored, 2 * arguments.steps))


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m gictorch.training.eye", description=__doc__)
    add = parser.add_argument
    add("photographs", type=Path, help="a folder; only its training split is read")
    add("out", type=Path, help="core/src/search/eye/fitted.c, to build the networks in")
    add("--graphics", type=Path, metavar="DIR", help="a folder of screenshots and the like")
    add("--checkpoint", type=Path, help="the gic_x weights to code with (default: the shipped)")
    add("--rounds", type=int, default=4)
    add("--crops", type=int, default=150, help="in a round; the gauge takes four times as many")
    add("--side", type=int, default=512, help="of the gauge's crops; a round's are a quarter less")
    add("--steps", type=int, default=2500, help="of gradient descent in a round")
    add("--seed", type=int, default=0)
    add("--force", action="store_true", help="overwrite the output")
    arguments = parser.parse_args(argv)
    if min(arguments.rounds, arguments.steps) < 1 or arguments.crops < 3 or arguments.side < 256:
        parser.error("it needs a round, a step, 3 crops and a side of 256, or more")
    try:
        if not arguments.force:
            refuse_existing(arguments.out)
        write_file(arguments.out, as_c_source(fit_eye(arguments)).encode())
    except GicError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
