"""Refinement's throughput, with and without torch.compile. Run it on an idle machine."""

import argparse
import time
from statistics import median

from benchmarks.common import split
from gictorch.codecs.registry import open_codec
from gictorch.training import refine
from gictorch.training.data import Batches, Pictures
from gictorch.training.objective import batch_loss
from gictorch.training.options import load_recipe

_STEPS = 12


def report(name: str, settings: list[str], compiled: bool) -> None:
    recipe, model = load_recipe(name, settings), open_codec(name).module().train()
    batches = Batches(Pictures(split().train[:16], 1 << 29), recipe.data, 0, 0)
    optimizer = refine.new_optimizer(model, recipe.refine)
    refine.relax(model, recipe.refine)

    def step(number: int) -> float:
        (pixels, qualities), started = batches[number], time.perf_counter()
        coded = model.code(pixels, qualities, {})
        batch_loss(model, coded, pixels, qualities, recipe.refine.loss)["loss"].backward()
        optimizer.step()
        optimizer.zero_grad()
        return time.perf_counter() - started

    def measure(label: str) -> None:
        with refine.suited_convolutions(model):
            first, seconds = step(0), median(map(step, range(_STEPS)))
        speed = recipe.data.batch * recipe.data.crop**2 / seconds / 1e6
        print(f"{label}: {seconds:.2f} s a step, {speed:.2f} MP/s, first step {first:.0f} s")

    measure(f"{name}, {recipe.data.batch}×{recipe.data.crop}²")
    if compiled:
        refine.compile_static_parts(model)
        measure("compiled")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("codecs", nargs="*", default=["gic_v2"])
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--compile", action="store_true")
    arguments = parser.parse_args()
    for codec in arguments.codecs:
        report(codec, arguments.set, arguments.compile)
