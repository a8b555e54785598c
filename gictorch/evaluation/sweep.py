"""Every contender at every setting on every image, and the curves that the means make."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean

from gictorch.errors import GicError, ImageError, explain
from gictorch.evaluation.contenders import Contender
from gictorch.evaluation.curves import BPP, DECODING, ENCODING, MS_SSIM, PSNR, SSIMULACRA2, Curve
from gictorch.evaluation.measure import Measurement, measure
from gictorch.io.images import read_picture
from gictorch.io.picture import Picture, psnr
from gictorch.metrics.similarity import has_ms_ssim

SETTING, POOLED, MACS = "quality", "pooled-psnr-rgb", "decoder-macs-per-pixel"


@dataclass
class Results:
    """`points` holds, for a contender's name and a setting, one measurement for each file."""

    contenders: Sequence[Contender]
    with_ssimulacra2: bool = False
    with_ms_ssim: bool = field(default_factory=has_ms_ssim)
    files: list[Path] = field(default_factory=list)
    skipped: list[Path] = field(default_factory=list)
    points: dict[tuple[str, float], list[Measurement]] = field(default_factory=dict)
    macs: dict[tuple[str, float], float | None] = field(default_factory=dict)

    def short_names(self) -> list[str]:
        root = os.path.commonpath([path.resolve().parent for path in self.files])
        return [os.path.relpath(path.resolve(), root) for path in self.files]

    def curves(self) -> list[Curve]:
        return [self._curve(contender) for contender in self.contenders]

    def _curve(self, contender: Contender) -> Curve:
        keys = [(contender.name, setting) for setting in contender.settings]
        rows = [mean_point(self.points[k]) | {SETTING: k[1], MACS: self.macs[k]} for k in keys]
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
    rounding = psnr(1 / 12)  # what 8-bit samples cost, should every image be lossless
    return {
        BPP: fmean(m.bpp for m in measurements),
        PSNR: fmean(lossy) if lossy else rounding,
        POOLED: psnr(fmean(m.mse for m in measurements)) if lossy else rounding,
        MS_SSIM: fmean(similarities) if similarities else None,
        SSIMULACRA2: fmean(scores) if scores else None,
        ENCODING: fmean(m.encoding_time for m in measurements),
        DECODING: fmean(m.decoding_time for m in measurements),
    }


def _measure_file(results: Results, path: Path) -> None:
    # Alpha and metadata are dropped, so that no codec pays for what another cannot hold.
    picture = Picture(read_picture(path).pixels)
    found = {}
    for contender in results.contenders:
        for setting in contender.settings:
            key = contender.name, setting
            try:
                if key not in results.macs:
                    data = contender.encode(picture, setting)
                    contender.decode(data, picture.pixels.shape, setting)  # warms it up too
                    results.macs[key] = contender.macs_per_pixel(
                        data, picture.pixels.shape, setting
                    )
                found[key] = measure(
                    contender, picture, setting, results.with_ms_ssim, results.with_ssimulacra2
                )
            except ImageError as error:
                raise ImageError(f"{path}: {error}") from None
            except GicError:
                raise  # the fault of an option or of weights, which every file would meet
            except ModuleNotFoundError as fault:
                raise GicError(f"{contender.name}: {explain(fault)}") from None
            except Exception as fault:
                raise ImageError(f"{path}: {contender.name}: {explain(fault)}") from None
    for key, measurement in found.items():
        results.points.setdefault(key, []).append(measurement)


def sweep(
    contenders: Sequence[Contender],
    files: Sequence[Path],
    progress: Callable[[str, int, int], None],
    complain: Callable[[str], None],
    with_ssimulacra2: bool = False,
) -> Results:
    """A file that any contender cannot code is skipped for all, to keep the means comparable."""
    results = Results(contenders, with_ssimulacra2)
    for done, path in enumerate(files, 1):
        try:
            _measure_file(results, path)
            results.files.append(path)
        except ImageError as error:
            complain(f"skipped {error}")
            results.skipped.append(path)
        progress("measuring", done, len(files))
    if not results.files:
        raise ImageError("no image in the data set can be read")
    return results
