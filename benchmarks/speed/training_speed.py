"""Refinement's throughput, with and without torch.compile. Run it on an idle machine."""

import argparse
import time
from collections.abc import Callable
from statistics import median

from benchmarks.common import split
from gictorch.codecs.registry import open_codec
from gictorch.training import refine
from gictorch.training.data import Batches, Pictures
from gictorch.training.objective import batch_loss
from gictorch.training.options import Recipe, load_recipe

_STEPS = 24


def _stepper(name: str, recipe: Recipe, batches: Batches, compiled: bool) -> Callable[[int], float]:
    """A function that trains a model of its own on one batch, and returns the seconds taken."""
    model = open_codec(name).module().train()
    optimizer = refine.new_optimizer(model, recipe.refine)
    refine.relax(model, recipe.refine)
    if compiled:
        refine.compile_static_parts(model)

    def step(number: int) -> float:
        (pixels, qualities), started = batches[number], time.perf_counter()
        with refine.suited_convolutions(model):
            coded = model.code(pixels, qualities, {})
            batch_loss(model, coded, pixels, qualities, recipe.refine.loss)["loss"].backward()
        optimizer.step()
        optimizer.zero_grad()
        return time.perf_counter() - started

    return step


def report(name: str, settings: list[str], compiled: bool) -> None:
    recipe, labels = load_recipe(name, settings), ["plain", "compiled"][: 1 + compiled]
    batches = Batches(Pictures(split().train[:16], 1 << 29), recipe.data, 0, 0)
    steppers = [_stepper(name, recipe, batches, label == "compiled") for label in labels]
    # They take turns, since a machine's speed drifts over the minutes that compiling takes.
    rounds = [[step(number) for step in steppers] for number in range(1 + _STEPS)]
    for label, (first, *others) in zip(labels, zip(*rounds)):
        seconds, (batch, crop) = median(others), (recipe.data.batch, recipe.data.crop)
        print(
            f"{name}, {batch}×{crop}², {label}: {seconds:.2f} s a step, "
            f"{batch * crop**2 / seconds / 1e6:.2f} MP/s, first step {first:.0f} s"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("codecs", nargs="*", default=["gic_v2"])
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--compile", action="store_true")
    arguments = parser.parse_args()
    for codec in arguments.codecs:
        report(codec, arguments.set, arguments.compile)
