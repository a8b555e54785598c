"""A training step's traffic with the host, its replays, and its speed."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import torch
from PIL import Image

from benchmarks.speed.gpu.bench import Bench, Figure
from gictorch.codecs.graphs import SETTLING_CALLS
from gictorch.io.images import read_picture
from gictorch.pictures.workers import usable_cores
from gictorch.training.options import Recipe, load_recipe
from tests.device.steps import counting, filled_pool, new_step, replay_error

_FEW = 8  # pictures are enough to time a step
_LARGE_FILES, _LARGE_SIZE, _TILE = 800, (2040, 1356), 512
_ROUND = 20  # steps, of which one has a rotation


def _speed(recipe: Recipe, seconds: float) -> float:
    return recipe.data.batch * recipe.data.crop**2 / seconds / 1e6


def _step_seconds(bench: Bench, recipe: Recipe, rounds: int, files: Sequence[Path] = ()) -> float:
    with new_step(recipe, bench.device, files or bench.files[:_FEW]) as step:
        for number in range(SETTLING_CALLS):
            step.advance(number)
        if step.is_replaying != recipe.refine.graph:
            raise RuntimeError("the step is not replayed")
        count = rounds * _ROUND if bench.is_real else 2
        return bench.seconds_each(step.advance, range(SETTLING_CALLS, SETTLING_CALLS + count))


def _timed(bench: Bench, *changes: str, gpu: bool = True) -> Recipe:
    """Generated crops take long to draw, and change no step's time."""
    return bench.recipe("synthetic=0", *changes, gpu=gpu)


def traffic(bench: Bench) -> Iterator[Figure]:
    with new_step(_timed(bench, "graph=false"), bench.device, bench.files[:_FEW]) as step:
        step.advance(0)
        with counting(bench.device) as counts:
            step.advance(1)
    waits, uploads = counts["waits"], counts["uploads"]
    yield Figure("operations in a plain step", f"{counts['operations']:,}")
    yield Figure("waits and uploads in it", f"{waits} and {uploads}", "0", bool(waits or uploads))
    recipe = _timed(bench, "steps=12")
    error, noise = replay_error(recipe, bench.device, recipe.refine.steps, bench.files[:_FEW])
    name, target = "replayed weights less plain ones", f"as two plain runs: {noise:.1e}"
    yield Figure(
        name, f"{error:.1e} of their move", target, error > 3 * noise + 0.05 * bench.is_real
    )


def speed(bench: Bench) -> Iterator[Figure]:
    recipe = _timed(bench)
    bench.step_seconds = _step_seconds(bench, recipe, 5)
    replayed, batch = _speed(recipe, bench.step_seconds), recipe.data.batch
    measured = f"{replayed:.2f} MP/s, {1000 * bench.step_seconds:.1f} ms"
    yield Figure(f"replayed step, {batch} crops", measured, "30 MP/s")
    for gpu, target in ((True, "5 times"), (False, "")):
        plain = _timed(bench, "graph=false", gpu=gpu)
        own = _speed(plain, _step_seconds(bench, plain, 1))
        measured = f"{own:.2f} MP/s; the replay is {replayed / own:.1f} times that"
        yield Figure(f"plain step, {plain.data.batch} crops", measured, target)
    for other in (max(1, batch // 2), 2 * batch):
        own = _speed(changed := _timed(bench, f"batch={other}"), _step_seconds(bench, changed, 2))
        yield Figure(f"replayed step, {other} crops", f"{own:.2f} MP/s")


def _large_files(bench: Bench) -> list[Path]:
    """Links to one mosaic of the pictures, which takes a 2K photograph's time to decode."""
    mosaic, tiles = Image.new("RGB", _LARGE_SIZE), iter(bench.files * 12)
    for top in range(0, mosaic.height, _TILE):
        for left in range(0, mosaic.width, _TILE):
            mosaic.paste(
                Image.fromarray(read_picture(next(tiles)).rgb()[:_TILE, :_TILE]), (left, top)
            )
    first, *others = (bench.scratch / f"{number:03}.png" for number in range(_LARGE_FILES))
    mosaic.save(first)
    for path in others:
        os.link(first, path)
    return [first, *others]


def streaming(bench: Bench) -> Iterator[Figure]:
    workers, files = max(1, usable_cores() - 1), _large_files(bench)
    room = f"device_megabytes={512 if bench.is_real else 16}", f"workers={workers}"
    recipe, name = _timed(bench, *room), f"streaming {len(files)} pictures of 2K"
    seconds = _step_seconds(bench, recipe, 10, files)
    yield Figure(f"{name}: training", f"{_speed(recipe, seconds):.2f} MP/s", "as the replayed step")
    # Always the GPU's own batch, since only the workers are timed.
    data = load_recipe("gic_v2", gpu=True).data
    recipe = _timed(bench, *room, f"batch={data.batch}", f"crop={data.crop}")
    with filled_pool(recipe, bench.device, files) as pool:
        pool.refresh(ahead := 5 * workers)  # what they made while the pool was filling
        seconds = bench.seconds_each(pool.refresh, range(ahead + 1, ahead + 1 + 20 * workers))
    yield Figure(
        f"{name}: what {workers} worker(s) can feed", f"{_speed(recipe, seconds):.1f} MP/s"
    )


def print_profile(bench: Bench) -> None:
    """The operations that take most of the device's time, by their shapes."""
    with new_step(_timed(bench, "graph=false"), bench.device, bench.files[:_FEW]) as step:
        step.advance(0)
        with torch.profiler.profile(record_shapes=True) as profile:
            bench.seconds_each(step.advance, range(1, 2))
    order = "self_device_time_total" if bench.is_real else "self_cpu_time_total"
    print(profile.key_averages(group_by_input_shape=True).table(order, row_limit=20))
