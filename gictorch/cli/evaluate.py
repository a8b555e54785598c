"""Measure codecs on a data set, from real files, and write a report."""

import argparse
import shlex
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gictorch.cli.console import complain
from gictorch.errors import OptionError, warn
from gictorch.io.files import refuse_existing, write_file
from gictorch.io.progress import progress_display

if TYPE_CHECKING:
    from gictorch.evaluation.contenders import Contender
    from gictorch.evaluation.scorers import Scorer

_TARGETS = "bpp", "psnr", "ssimulacra2", "max_bytes"
_DECODED = "decoded"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--dataset", default="samples", help="samples (the default), kodak, or a folder")
    add("--codec", default="", metavar="[NAME=]CODEC,...",
        help="such as gic_x,avif,mbt2018-mean; module:name for a model of your own; "
        "a TOML file for a program")  # fmt: skip
    add("--checkpoint", action="append", default=[], metavar="[NAME=]WEIGHTS",
        help="a file, a run's folder or a shipped name; may repeat")  # fmt: skip
    add("--quality", default="",
        help="a list, such as 1,4,8 (default: 1 to 8; 3 to 9.5 with ssimulacra2)")  # fmt: skip
    add("--metric", action="append", default=[],
        help="ms-ssim, ssimulacra2, psnr-yuv, lpips, dists or module:name; may repeat")  # fmt: skip
    add("--anchor", action="append", default=[], metavar="NAME|FILE.json",
        help="a curve to compare with: a codec run here, a published name such as bpg or vtm, "
        "or a results file; BD-rates are against the first")  # fmt: skip
    add("--device", default="cpu")
    add("--out", type=Path, metavar="DIR", help="for the report (default: a new results/ folder)")
    add("--save-decoded", action="store_true", help="keep every decoded picture in --out")
    add("--force", action="store_true", help="overwrite the report in --out")
    add("--resume", action="store_true", help="the same, but keep the measurements that it has")
    group = parser.add_argument_group("as for encode; a list gives a curve for each value")
    add = group.add_argument
    add("--tune", default="", help="gic_x, gic_v2, gic_v3: psnr, perceptual")
    add("--effort", default="", help="gic_x, gic_v2, gic_v3: 1 to 9")
    add("--rate-control", default="", help="gic_v3: joint, embedded")
    add("--palette", action=argparse.BooleanOptionalAction, help="gic_x")
    add("--threads", type=int, default=1, metavar="N", help="for our codecs; 1 by default")
    add("--frame", type=int, metavar="N", help="one frame or page, counted from 0")
    add("--stretch", action="store_true", help="spread a narrow 16-bit or float range over 8 bits")
    target = group.add_mutually_exclusive_group().add_argument
    for name in _TARGETS:
        target(_flag(name), default="", metavar="LIST", help="our codecs' points, not qualities")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _listed(text: str) -> list[str]:
    return list(dict.fromkeys(filter(None, map(str.strip, text.split(",")))))


def _numbers(arguments: argparse.Namespace, name: str, kind: Callable[[str], Any]) -> list[Any]:
    text, what = getattr(arguments, name), "whole numbers" if kind is int else "numbers"
    try:
        return sorted({kind(part) for part in _listed(text)})
    except ValueError:
        raise OptionError(f"{_flag(name)} takes {what} with commas between, not '{text}'") from None


def _contenders(arguments: argparse.Namespace, keys: Sequence[str]) -> list["Contender"]:
    from gictorch.codecs.base import check_tune
    from gictorch.evaluation.contenders import Choices, open_contenders
    from gictorch.evaluation.contenders.base import DEFAULT_QUALITIES, PUBLISHING_QUALITIES
    from gictorch.evaluation.curves import SSIMULACRA2
    from gictorch.pictures.targets import Target
    from gictorch.rate.quality import check_number, check_quality

    numbers, target = partial(_numbers, arguments), None
    for name in (name for name in _TARGETS if getattr(arguments, name)):
        target = name, numbers(name, int if name == "max_bytes" else float)
        for value in target[1]:
            Target(**{name: value})
    options = {
        "tune": [*map(check_tune, _listed(arguments.tune))],
        "effort": numbers("effort", int),
        "rate_control": _listed(arguments.rate_control),
        "palette": [arguments.palette] * (arguments.palette is not None),
    }
    choices = Choices(
        [*map(check_quality, numbers("quality", float))],
        PUBLISHING_QUALITIES if SSIMULACRA2 in keys else DEFAULT_QUALITIES,
        arguments.device,
        {key: values for key, values in options.items() if values},
        target,
        int(check_number("--threads", arguments.threads, 1)),
    )
    contenders = open_contenders(_listed(arguments.codec), arguments.checkpoint, choices)
    on_the_cpu = [contender.name for contender in contenders if not contender.uses_device]
    if arguments.device.partition(":")[0] != "cpu" and on_the_cpu:
        verb = "does" if len(on_the_cpu) == 1 else "do"
        warn(f"{', '.join(on_the_cpu)} {verb} not use {arguments.device}: the times are the CPU's")
    return contenders


def _scorers(keys: Sequence[str], device: str) -> dict[str, "Scorer"]:
    """MS-SSIM is measured unasked."""
    from gictorch.evaluation.curves import MS_SSIM, PSNR
    from gictorch.evaluation.scorers import open_scorer
    from gictorch.metrics.similarity import MISSING, has_ms_ssim

    if not has_ms_ssim():
        if MS_SSIM in keys:
            raise OptionError(MISSING)
        warn(f"{MISSING}, so it is left out")
    wanted = dict.fromkeys([*[MS_SSIM] * has_ms_ssim(), *keys])
    return {key: open_scorer(key, device) for key in wanted if key != PSNR}


def _usual_folder(dataset: str) -> Path:
    """A new one, unless the last sweep was stopped."""
    from gictorch.evaluation.journal import is_stopped

    first = last = folder = Path("results") / Path(dataset).resolve().name
    number = 1
    while folder.exists():
        number += 1
        last, folder = folder, first.with_name(f"{first.name}-{number}")
    return last if is_stopped(last) and not (last / "report.html").exists() else folder


def _folder(arguments: argparse.Namespace, names: Sequence[str]) -> Path:
    from gictorch.evaluation.journal import is_stopped
    from gictorch.evaluation.report import report_names

    folder: Path = arguments.out or _usual_folder(arguments.dataset)
    if folder.is_file():
        raise OptionError(f"{folder} is a file; --out takes a folder")
    pictures = [_DECODED] * (arguments.save_decoded and not is_stopped(folder))
    for name in [*report_names(names), *pictures] * (not (arguments.force or arguments.resume)):
        refuse_existing(folder / name)
    return folder


def run(arguments: argparse.Namespace) -> int:
    from gictorch.evaluation.anchors import Comparison, published_curves
    from gictorch.evaluation.datasets import dataset_files, is_kodak
    from gictorch.evaluation.journal import Journal
    from gictorch.evaluation.report import report_files
    from gictorch.evaluation.scorers import key_of
    from gictorch.evaluation.sweep import Sweep
    from gictorch.evaluation.tables import as_text, points_table, summary_table

    keys = [*dict.fromkeys(map(key_of, _listed(",".join(["psnr", *arguments.metric]))))]
    files, contenders = dataset_files(arguments.dataset), _contenders(arguments, keys)
    names = [contender.name for contender in contenders]
    published, anchor = published_curves(arguments.anchor, names, is_kodak(files), len(keys) == 1)
    folder, scorers = _folder(arguments, names), _scorers(keys, arguments.device)
    journal = Journal(folder, arguments.resume)
    decoded = folder / _DECODED if arguments.save_decoded else None
    sweep = Sweep(contenders, scorers, journal, decoded, arguments.frame, arguments.stretch)
    with progress_display() as progress:
        results = sweep.run(files, progress, complain)
    if sweep.reused:
        print(f"resumed: {sweep.reused} measurements are from {journal.path}\n")
    comparison = Comparison(results.curves(), published, anchor, keys)
    for curve in comparison.measured:
        print(f"{curve.name} on {len(results.files)} images\n{as_text(points_table(curve))}\n")
    print(as_text(summary_table(comparison)), flush=True)
    if notice := results.swamping():
        warn(notice)
    command = shlex.join(["gictorch", *arguments.typed])
    for name, content in report_files(arguments.dataset, results, comparison, command).items():
        write_file(folder / name, content)
    journal.finish()
    print(f"\nwrote {folder / 'report.html'}")
    return 1 if results.skipped else 0
