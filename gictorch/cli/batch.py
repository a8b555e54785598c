"""Turning many files, folders or a pipe into outputs, going on past the ones that fail."""

import argparse
import contextlib
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from gictorch.cli.console import complain, write_output
from gictorch.errors import GicError, explain, warn
from gictorch.io.files import read_file, refuse_existing, write_file

PIPE = "-"
_KINDS_LISTED = 5
_STANDARD_OUTPUT = PIPE, "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"


class Job(NamedTuple):
    """None stands for standard input or output."""

    source: Path | None
    target: Path | None

    @property
    def name(self) -> str:
        return "standard input" if self.source is None else str(self.source)


Output = tuple[bytes, str]  # and a line about it
# Takes what was made of each input, perhaps far ahead, and gives the rest of each job in turn.
Together = Callable[[Iterator[tuple[Job, Any]]], Iterator[tuple[Job, Callable[[], Output]]]]
Finder = Callable[[Path], list[Path]]


def add_file_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("inputs", nargs="+", metavar="IN", help="files, folders, or - for a pipe")
    parser.add_argument("-o", "--output", metavar="OUT", help="a file, a folder, or - for a pipe")
    parser.add_argument("--force", action="store_true", help="overwrite existing outputs")


def add_codec_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--checkpoint", metavar="WEIGHTS", help="a file, a run's folder or a shipped name"
    )
    parser.add_argument("--device", help="cpu (the default), cuda, cuda:1, ...")
    parser.add_argument("--threads", type=int, help="how many to use; the result is the same")


def find_gic_files(folder: Path) -> list[Path]:
    from gictorch.io.images import find_files

    if not (found := find_files(folder, {".gic"})):
        raise GicError(f"{folder}: no .gic files in this folder")
    return found


def _found_in(folder: Path, find: Finder, suffix: str) -> list[Path]:
    """Says what else the folder has, beside files like the outputs."""
    from gictorch.io.images import find_files

    found = find(folder)
    others = [path for path in {*find_files(folder)} - {*found} if not path.name.endswith(suffix)]
    if others:
        kinds = Counter(path.suffix.lower() or "with no suffix" for path in sorted(others))
        listed = ", ".join(f"{count} {kind}" for kind, count in kinds.most_common(_KINDS_LISTED))
        warn(
            f"{folder}: passed over {len(others)} of {len(others) + len(found)} files "
            f"by their suffix: {listed}{', ...' * (len(kinds) > _KINDS_LISTED)}"
        )
    return found


def _plan(text: str, arguments: argparse.Namespace, suffix: str, find: Finder) -> list[Job]:
    source, output = Path(text), arguments.output
    is_folder = text != PIPE and source.is_dir()
    several = is_folder or len(arguments.inputs) > 1
    if output in _STANDARD_OUTPUT or (output is None and text == PIPE):
        if several:
            raise GicError("a pipe carries one file: give one input")
        return [Job(None if text == PIPE else source, None)]
    into_folder = output and (several or Path(output).is_dir() or output.endswith(("/", "\\")))
    if output and not into_folder:
        return [Job(None if text == PIPE else source, Path(output))]
    if text == PIPE:
        raise GicError("standard input has no name: give -o a file name")
    if output and Path(output).exists() and not Path(output).is_dir():
        raise GicError(f"{output} is a file, but several inputs need a folder")
    root = source if is_folder else source.parent
    paths = _found_in(source, find, suffix) if is_folder else [source]
    return [
        Job(path, Path(output or root, path.relative_to(root)).with_suffix(suffix))
        for path in paths
    ]


@contextlib.contextmanager
def naming(name: str) -> Iterator[None]:
    """Say which file an error or a notice is about."""
    with warnings.catch_warnings(record=True) as notices:
        try:
            yield
        except GicError as error:
            raise type(error)(f"{name}: {error}") from None
        except Exception as fault:  # whatever one file brings about, the others get their turn
            raise GicError(f"{name}: {explain(fault)}") from None
    for notice in notices:
        warn(f"{name}: {notice.message}")


def read_input(source: Path | None) -> bytes:
    if source is not None:
        return read_file(source)
    if not (data := sys.stdin.buffer.read()):
        raise GicError("standard input is empty")
    return data


def _check_target(job: Job, force: bool, taken: dict[Path, str]) -> None:
    if job.target is None and sys.stdout is None:
        raise GicError("standard output is closed")
    if job.target is None and sys.stdout.isatty():
        raise GicError("not writing binary data to a terminal: give -o, or a pipe")
    if job.target is not None:
        if owner := taken.get(job.target.resolve()):
            raise GicError(f"{job.name}: not writing {job.target}, which is {owner}")
        if not force:
            refuse_existing(job.target)


def _deliver(job: Job, output: Output, taken: dict[Path, str]) -> None:
    result, line = output
    if job.target is None:
        write_output(result)
        print(f"{job.name}: {line}", file=sys.stderr)
    else:
        write_file(job.target, result, job.source)
        taken[job.target.resolve()] = f"the output of {job.name}"
        print(f"{job.name} -> {job.target}: {line}", flush=True)


def _as_converted(made: Iterator[tuple[Job, Output]]) -> Iterator[tuple[Job, Callable[[], Output]]]:
    def given(output: Output) -> Output:
        return output

    return ((job, partial(given, output)) for job, output in made)


def convert_files(
    arguments: argparse.Namespace,
    suffix: str,
    find: Finder,
    convert: Callable[[bytes, Job], Any],
    together: Together = _as_converted,
) -> int:
    """Returns the exit status. `convert` gives the Output, unless `together` finishes its work."""
    jobs, status, delivered = list[Job](), 0, 0

    @contextlib.contextmanager
    def going_on() -> Iterator[None]:
        nonlocal status
        try:
            yield
        except GicError as error:
            complain(str(error))
            status = 1

    def converted() -> Iterator[tuple[Job, Any]]:
        for job in jobs:
            with going_on():
                data = read_input(job.source)
                _check_target(job, arguments.force, taken)
                with naming(job.name):
                    made = convert(data, job)
                yield job, made

    for text in dict.fromkeys(arguments.inputs):
        with going_on():
            jobs += _plan(text, arguments, suffix, find)
    taken = {job.source.resolve(): "an input" for job in jobs if job.source}
    for job, finish in together(converted()):
        with going_on():
            with naming(job.name):
                output = finish()
            _check_target(job, arguments.force, taken)  # an earlier job may have taken it since
            _deliver(job, output, taken)
            delivered += 1
    if len(jobs) > max(1, delivered):
        complain(f"passed over {len(jobs) - delivered} of {len(jobs)} inputs, for the causes above")
    return status
