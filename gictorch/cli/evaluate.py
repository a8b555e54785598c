"""Measure codecs on a data set, from real files, and write a report."""

import argparse
from pathlib import Path

from gictorch.cli.console import complain
from gictorch.cli.progress import progress_display
from gictorch.errors import OptionError, warn
from gictorch.io.files import refuse_existing, write_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--dataset", default="samples", help="samples (the default), kodak, or a folder")
    add("--codec", default="", help="a list, such as gic_x,gic_v2,avif,mbt2018-mean")
    add("--checkpoint", action="append", default=[], metavar="[CODEC=]FILE", help="may repeat")
    add(
        "--quality",
        default="",
        help="a list, such as 1,4,8 (default: 1 to 8; 3 to 9.5 with ssimulacra2)",
    )
    add(
        "--metric",
        action="append",
        default=[],
        help="ssimulacra2 or ms-ssim, for its BD-rates too; may repeat",
    )
    add("--tune", default="psnr", help="for gic_x: psnr, perceptual, or both with a comma between")
    add("--anchor", action="append", default=[], metavar="NAME|FILE.json",
        help="a curve to compare with: a codec run here, a published name such as bpg or vtm, "
        "or a results file; BD-rates are against the first")  # fmt: skip
    add("--device", default="cpu")
    add("--out", type=Path, metavar="DIR", help="for the report (default: a new results/ folder)")
    add("--force", action="store_true", help="overwrite the report in --out")


def _listed(text: str) -> list[str]:
    return list(dict.fromkeys(filter(None, map(str.strip, text.split(",")))))


def _measures(metrics: list[str]) -> list[str]:
    """The keys of those that get a BD-rate."""
    from gictorch.evaluation.curves import AXES

    keys = {axis.name.lower(): key for key, axis in AXES.items()}
    names = _listed(",".join(["psnr", *metrics]).lower())
    for name in names:
        if name not in keys:
            raise OptionError(f"unknown metric '{name}'; known: {', '.join(keys)}")
    return [keys[name] for name in names]


def _qualities(text: str) -> list[float]:
    from gictorch.rate.quality import check_quality

    try:
        return sorted({check_quality(float(part)) for part in text.split(",") if part.strip()})
    except ValueError:
        raise OptionError(f"--quality takes numbers with commas between, not '{text}'") from None


def _new_folder(dataset: str) -> Path:
    first = folder = Path("results") / Path(dataset).resolve().name
    number = 1
    while folder.exists():
        number += 1
        folder = first.with_name(f"{first.name}-{number}")
    return folder


def run(arguments: argparse.Namespace) -> int:
    from gictorch.codecs.base import PSNR_TUNE, check_tune
    from gictorch.evaluation.anchors import Comparison, published_curves
    from gictorch.evaluation.contenders import (
        DEFAULT_QUALITIES,
        PUBLISHING_QUALITIES,
        open_contenders,
    )
    from gictorch.evaluation.curves import MS_SSIM, SSIMULACRA2
    from gictorch.evaluation.datasets import dataset_files, is_kodak
    from gictorch.evaluation.report import report_files, report_names
    from gictorch.evaluation.sweep import sweep
    from gictorch.evaluation.tables import as_text, points_table, summary_table
    from gictorch.metrics.similarity import MISSING, has_ms_ssim

    keys, tunes = (
        _measures(arguments.metric),
        [*map(check_tune, _listed(arguments.tune))] or [PSNR_TUNE],
    )
    if not has_ms_ssim():
        if MS_SSIM in keys:
            raise OptionError(MISSING)
        warn(f"{MISSING}, so it is left out")
    usual = PUBLISHING_QUALITIES if SSIMULACRA2 in keys else DEFAULT_QUALITIES
    qualities, files = _qualities(arguments.quality), dataset_files(arguments.dataset)
    contenders = open_contenders(
        _listed(arguments.codec), arguments.checkpoint, qualities, arguments.device, tunes, usual
    )
    names = [contender.name for contender in contenders]
    on_the_cpu = [contender.name for contender in contenders if not contender.uses_device]
    if arguments.device.partition(":")[0] != "cpu" and on_the_cpu:
        verb = "does" if len(on_the_cpu) == 1 else "do"
        warn(f"{', '.join(on_the_cpu)} {verb} not use {arguments.device}: the times are the CPU's")
    published, anchor = published_curves(arguments.anchor, names, is_kodak(files), len(keys) == 1)
    folder = arguments.out or _new_folder(arguments.dataset)
    if folder.is_file():
        raise OptionError(f"{folder} is a file; --out takes a folder")
    for name in report_names(names) * (not arguments.force):
        refuse_existing(folder / name)
    with progress_display() as progress:
        results = sweep(contenders, files, progress, complain, SSIMULACRA2 in keys)
    comparison = Comparison(results.curves(), published, anchor, keys)
    for curve in comparison.measured:
        print(f"{curve.name} on {len(results.files)} images\n{as_text(points_table(curve))}\n")
    print(as_text(summary_table(comparison)), flush=True)
    for name, content in report_files(arguments.dataset, results, comparison).items():
        write_file(folder / name, content)
    print(f"\nwrote {folder / 'report.html'}")
    return 1 if results.skipped else 0
