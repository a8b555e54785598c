"""Every contender at every setting on every image, and the curves that the means make."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import fmean

from gictorch.errors import GicError, ImageError, explain
from gictorch.evaluation.contenders import Contender, Shape
from gictorch.evaluation.curves import BPP, DECODING, ENCODING, MS_SSIM, PSNR, SSIMULACRA2, Curve
from gictorch.evaluation.measure import Measurement, measure
from gictorch.io.images import read_picture
from gictorch.io.picture import Picture, psnr
from gictorch.metrics.similarity import has_ms_ssim
from gictorch.pictures.batches import in_groups

SETTING, POOLED, MACS = "quality", "pooled-psnr-rgb", "decoder-macs-per-pixel"
TIMED = 3  # pictures of each size, which a contender that has batches still codes alone
_GROUP_AREA = 1 << 25  # of the pictures that are held for batches
Point = tuple[str, float]  # a contender's name and a setting


@dataclass
class Results:
    """`points` holds, for a contender's name and a setting, one measurement for each file."""

    contenders: Sequence[Contender]
    with_ssimulacra2: bool = False
    with_ms_ssim: bool = field(default_factory=has_ms_ssim)
    files: list[Path] = field(default_factory=list)
    skipped: list[Path] = field(default_factory=list)
    points: dict[Point, list[Measurement]] = field(default_factory=dict)
    encoding_times: dict[tuple[Point, Shape], list[float]] = field(default_factory=dict)

    def short_names(self) -> list[str]:
        root = os.path.commonpath([path.resolve().parent for path in self.files])
        return [os.path.relpath(path.resolve(), root) for path in self.files]

    def curves(self) -> list[Curve]:
        return [self._curve(contender) for contender in self.contenders]

    def _curve(self, contender: Contender) -> Curve:
        keys = [(contender.name, setting) for setting in contender.settings]
        rows = [mean_point(self.points[k]) | {SETTING: k[1]} for k in keys]
        columns = {name: [row[name] for row in rows] for name in rows[0]}
        known = {
            name: [value for value in column if value is not None]
            for name, column in columns.items()
            if None not in column
        }
        return Curve(contender.name, known, model_bytes=contender.model_bytes)


def mean_point(measurements: Sequence[Measurement]) -> dict[str, float | None]:
    """A lossless image has no PSNR and a small one no MS-SSIM, so each is left out of that mean."""
    lossy = [m.psnr for m in measurements if m.mse]
    similarities = [m.ms_ssim for m in measurements if m.ms_ssim is not None]
    scores = [m.ssimulacra2 for m in measurements if m.ssimulacra2 is not None]
    operations = [m.macs_per_pixel for m in measurements if m.macs_per_pixel is not None]
    rounding = psnr(1 / 12)  # what 8-bit samples cost, should every image be lossless
    return {
        BPP: fmean(m.bpp for m in measurements),
        PSNR: fmean(lossy) if lossy else rounding,
        POOLED: psnr(fmean(m.mse for m in measurements)) if lossy else rounding,
        MS_SSIM: fmean(similarities) if similarities else None,
        SSIMULACRA2: fmean(scores) if scores else None,
        ENCODING: fmean(m.encoding_time for m in measurements),
        DECODING: fmean(m.decoding_time for m in measurements),
        MACS: fmean(operations) if operations else None,
    }


def _measure_point(
    results: Results, contender: Contender, setting: float, picture: Picture, data: bytes | None
) -> Measurement:
    """`data` is its file, if a batch has made that."""
    point, shape = (contender.name, setting), picture.pixels.shape
    times = results.encoding_times.setdefault((point, shape), [])
    if point not in results.points or (contender.has_batches and not times):  # to warm it up
        contender.decode(contender.encode(picture, setting), shape, setting)
    metrics = results.with_ms_ssim, results.with_ssimulacra2
    found = measure(contender, picture, setting, *metrics, data if times else None, True)
    if data and times:
        return replace(found, encoding_time=fmean(times), is_timed=False)
    times.append(found.encoding_time)
    return found


def _measure_file(results: Results, path: Path, picture: Picture, made: dict[Point, bytes]) -> None:
    found = {}
    for contender in results.contenders:
        for setting in contender.settings:
            point = contender.name, setting
            try:
                found[point] = _measure_point(results, contender, setting, picture, made.get(point))
            except ImageError as error:
                raise ImageError(f"{path}: {error}") from None
            except GicError:
                raise  # the fault of an option or of weights, which every file would meet
            except ModuleNotFoundError as fault:
                raise GicError(f"{contender.name}: {explain(fault)}") from None
            except Exception as fault:
                raise ImageError(f"{path}: {contender.name}: {explain(fault)}") from None
    for point, measurement in found.items():
        results.points.setdefault(point, []).append(measurement)


def _with_batches(
    contenders: Sequence[Contender], pictures: Iterator[tuple[Path, Picture]]
) -> Iterator[tuple[Path, Picture, dict[Point, bytes]]]:
    """Each picture with the files that batches have made of it."""
    batching, seen = [each for each in contenders if each.has_batches], Counter[Shape]()
    for group in in_groups(pictures, _GROUP_AREA * bool(batching)):
        made, untimed = [dict[Point, bytes]() for _ in group], []
        for (_, picture), own in zip(group, made):
            seen[picture.pixels.shape] += 1
            untimed += [(picture, own)] * (seen[picture.pixels.shape] > TIMED)
        for contender in batching:
            for setting in contender.settings:
                files = contender.encode_together([picture for picture, _ in untimed], setting)
                for number, data in files.items():
                    untimed[number][1][contender.name, setting] = data
        yield from ((path, picture, own) for (path, picture), own in zip(group, made))


def sweep(
    contenders: Sequence[Contender],
    files: Sequence[Path],
    progress: Callable[[str, int, int], None],
    complain: Callable[[str], None],
    with_ssimulacra2: bool = False,
) -> Results:
    """A file that any contender cannot code is skipped for all, to keep the means comparable."""
    results = Results(contenders, with_ssimulacra2)

    def skip(path: Path, error: ImageError) -> None:
        complain(f"skipped {error}")
        results.skipped.append(path)

    def readable() -> Iterator[tuple[Path, Picture]]:
        for path in files:
            try:
                # Alpha and metadata are dropped, so that no codec pays for what another lacks.
                yield path, Picture(read_picture(path).pixels)
            except ImageError as error:
                skip(path, error)

    for path, picture, made in _with_batches(contenders, readable()):
        try:
            _measure_file(results, path, picture, made)
            results.files.append(path)
        except ImageError as error:
            skip(path, error)
        progress("measuring", len(results.files) + len(results.skipped), len(files))
    if not results.files:
        raise ImageError("no image in the data set can be read")
    return results
