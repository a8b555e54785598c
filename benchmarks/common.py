"""Pictures, trained variants and curves, for the other benchmarks."""

import argparse
import contextlib
import dataclasses
import hashlib
import sys
from collections.abc import Callable, Collection, Sequence
from functools import cache, partial
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np
from torch import Tensor

import gictorch
from gictorch import cli
from gictorch.codecs.base_model import CodecModel
from gictorch.codecs.registry import build_codec, open_codec
from gictorch.evaluation.contenders import Contender, Own
from gictorch.evaluation.curves import MS_SSIM, SSIMULACRA2, Curve, bd_rate
from gictorch.evaluation.datasets import data_roots, kodak_files
from gictorch.evaluation.measure import measure
from gictorch.evaluation.results import mean_curve
from gictorch.evaluation.scorers import PLAIN
from gictorch.fitting.statistics import fit_round
from gictorch.io.images import find_images, read_picture
from gictorch.io.locations import CHECKPOINTS, RECIPES
from gictorch.io.picture import Picture
from gictorch.native import core
from gictorch.training.data import Batches, Pictures, Split, split_files
from gictorch.training.options import DataOptions
from gictorch.training.synthetic import draw_picture
from gictorch.training.validation_set import validation_crops

SEEDS = (0, 1, 2)
PERCEPTUAL_QUALITIES = (4, 5.3, 6.6, 7.9, 9.2)
TRAINING_DATA = data_roots()[0] / "train"


@cache
def runs() -> Path:
    """Where results are kept. Any change to code, recipes or weights gives a new folder."""
    package, digest = Path(gictorch.__file__).parent, hashlib.sha256()
    sources = [*package.rglob("*.py"), *Path(__file__).parent.rglob("*.py"), Path(core.__file__)]
    for path in [
        *sorted(sources),
        *sorted(RECIPES.iterdir()),
        CHECKPOINTS / "manifest.tsv",
    ]:
        digest.update(path.read_bytes())
    return Path("runs") / "benchmarks" / digest.hexdigest()[:10]


def choose_and_run(parts: Sequence[Callable[[], None]], description: str | None) -> None:
    """Those that the command line names."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="+", choices=by_name)
    for name in parser.parse_args().parts:
        print(by_name[name].__doc__)
        by_name[name]()


def split() -> Split:
    return split_files(find_images(TRAINING_DATA))


@cache
def kodak(every: int = 1) -> list[Picture]:
    return [Picture(read_picture(path).pixels) for path in kodak_files()[::every]]


def held_out_photographs() -> list[Picture]:
    return [Picture(read_picture(path).pixels) for path in split().test]


@cache
def validation(count: int = 1000) -> list[Picture]:
    """The 512×512 centres of the validation images, or of `count` of them."""
    return [
        Picture(crop) for crop in validation_crops(split(), DataOptions(validation_images=count))
    ]


def training_batches(qualities: Sequence[float], seed: int) -> Batches:
    options = DataOptions(qualities=(min(qualities), max(qualities)))
    return Batches(Pictures(split().train, 1 << 30), options, seed, 0)


def recount(
    model: CodecModel,
    settled: Collection[str],
    batches: Batches,
    count: int,
    number: int,
    seed: int,
    prepare: Callable[[Tensor], Tensor] = lambda pixels: pixels,
) -> None:
    """Round `number` of a fit on the first `count` batches. It keeps the `settled` parameters."""

    def code(index: int) -> None:
        pixels, qualities = batches[index]
        model.code(prepare(pixels), qualities, {})

    shard = [(index, partial(code, index)) for index in range(count)]
    fit_round(model, shard, count, number, seed, settled=settled)


def drawn(kind: str, count: int, seed: int) -> list[Picture]:
    return [
        Picture(draw_picture(kind, 512, 384, np.random.default_rng([seed, n])))
        for n in range(count)
    ]


def trained(*arguments: str, data: Path = TRAINING_DATA) -> Path:
    """A training run's folder, made once or resumed. Bare `key=value` arguments are settings."""
    files = [(path.name, path.stat().st_size) for path in find_images(data)]
    folder = runs() / hashlib.sha256(repr((arguments, files)).encode()).hexdigest()[:10]
    flags = [a if a.startswith("--") else f"--set={a}" for a in ("validation_images=2", *arguments)]
    if not (folder / "done").exists():
        with contextlib.redirect_stdout(sys.stderr):
            if cli.main(["train", f"--data={data}", f"--out={folder}", "--resume", *flags]):
                sys.exit(1)
        (folder / "done").touch()
    return folder


def ours(
    source: str | Path, qualities: Sequence[float], altered: dict | None = None, **settings: Any
) -> Own:
    """A shipped codec or a checkpoint, with those options `altered` that need no training."""
    weights = (
        open_codec(source) if isinstance(source, str) else open_codec(None, source)
    ).checkpoint
    weights = dataclasses.replace(weights, options=weights.options | (altered or {}))
    return Own(weights.codec, build_codec(weights), qualities, **settings)


def curve(
    contender: Contender,
    pictures: Sequence[Picture],
    perceptual: bool = False,
    with_macs: bool = False,
) -> Curve:
    """With `perceptual`, it has MS-SSIM and SSIMULACRA2 too."""
    measure(contender, pictures[0], contender.settings[0])
    scorers = {key: PLAIN[key] for key in (MS_SSIM, SSIMULACRA2) if perceptual}
    points = [
        [measure(contender, picture, setting, scorers, with_macs=with_macs) for picture in pictures]
        for setting in contender.settings
    ]
    return mean_curve(contender, points)


def spread(values: Sequence[float], unit: str = "%", digits: int = 1) -> str:
    """The mean over seeds, then their range."""
    mean, low, high = (f"{pick(values):+.{digits}f}" for pick in (fmean, min, max))
    return f"{mean}{unit} ({low} to {high})"


def changes(curves: Sequence[Curve], anchors: Sequence[Curve], digits: int = 1) -> str:
    """The BD-rates of each seed's curve against its anchor."""
    return spread([bd_rate(*pair).percent for pair in zip(curves, anchors)], digits=digits)
