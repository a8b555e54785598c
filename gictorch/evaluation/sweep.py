"""Every contender at every setting on every image."""

import hashlib
import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from gictorch.errors import GicError, ImageError, Notify, explain, keep_quiet, warn
from gictorch.evaluation.contenders import Contender
from gictorch.evaluation.contenders.base import Shape, file_stem
from gictorch.evaluation.journal import Journal, key_for
from gictorch.evaluation.measure import Measurement, measure
from gictorch.evaluation.results import Point, Results
from gictorch.evaluation.scorers import Scorer
from gictorch.io.export import image_file_bytes
from gictorch.io.files import write_file
from gictorch.io.images import read_picture
from gictorch.io.picture import Picture
from gictorch.pictures.batches import in_groups

TIMED = 3  # pictures of each size, which a contender that has batches still codes alone
_GROUP_AREA = 1 << 25  # of the pictures that are held for batches


class _Image(NamedTuple):
    path: Path
    name: str
    picture: Picture
    digest: str
    made: dict[Point, bytes]  # its files, where batches have made them


def _short_names(files: Sequence[Path]) -> list[str]:
    paths = [os.path.abspath(path) for path in files]
    root = os.path.commonpath([*map(os.path.dirname, paths)])
    return [os.path.relpath(path, root) for path in paths]


def _save(path: Path, picture: Picture) -> None:
    write_file(path, image_file_bytes(picture.to_pillow(), ".png"))


@dataclass
class Sweep:
    """`frame` and `stretch` are for reading. The folder `decoded` gets every decoded picture."""

    contenders: Sequence[Contender]
    scorers: Mapping[str, Scorer] = field(default_factory=dict)
    journal: Journal | None = None
    decoded: Path | None = None
    frame: int | None = None
    stretch: bool = False

    def __post_init__(self) -> None:
        self.reused = 0  # measurements
        self._warm = set[Point]()
        self._encoding_times = defaultdict[tuple[Point, Shape], list[float]](list)

    def _read(self, path: Path, notify: Notify = keep_quiet) -> Picture:
        """Alpha and metadata are dropped, so that no codec pays for what another lacks."""
        return Picture(read_picture(path, self.frame, False, self.stretch, notify).pixels)

    def _key(self, contender: Contender, setting: float, image: _Image) -> str:
        versions = {key: scorer.version for key, scorer in self.scorers.items()}
        about = {key: value for key, value in contender.about.items() if key != "checkpoint"}
        return key_for(about, setting, image.digest, image.picture.pixels.shape, versions)

    def _decoded_path(self, contender: Contender, setting: float, image: _Image) -> Path | None:
        name = image.name if image.name.endswith(".png") else f"{image.name}.png"
        return self.decoded and self.decoded / file_stem(contender.name) / f"{setting:g}" / name

    def _known(self, contender: Contender, setting: float, image: _Image) -> Measurement | None:
        path = self._decoded_path(contender, setting, image)
        if self.journal is None or (path and not path.exists()):
            return None
        return self.journal.found.get(self._key(contender, setting, image))

    def _measure_anew(
        self, contender: Contender, setting: float, image: _Image, times: list[float]
    ) -> Measurement:
        point, picture = (contender.name, setting), image.picture
        if point not in self._warm or (contender.has_batches and not times):
            contender.decode(contender.encode(picture, setting), picture.pixels.shape, setting)
            self._warm.add(point)
        data = image.made.get(point) if times else None
        path = self._decoded_path(contender, setting, image)
        keep = partial(_save, path) if path else None
        found = measure(
            contender, picture, setting, self.scorers, data=data, with_macs=True, keep=keep
        )
        if data:
            found = replace(found, encoding_time=fmean(times), is_timed=False)
        if self.journal:
            self.journal.record(self._key(contender, setting, image), found)
        return found

    def _measure(self, contender: Contender, setting: float, image: _Image) -> Measurement:
        times = self._encoding_times[(contender.name, setting), image.picture.pixels.shape]
        found = self._known(contender, setting, image)
        self.reused += found is not None
        try:
            found = found or self._measure_anew(contender, setting, image, times)
        except ImageError as error:
            raise ImageError(f"{image.path}: {error}") from None
        except GicError:
            raise  # the fault of an option or of weights, which every file would meet
        except ModuleNotFoundError as fault:
            raise GicError(f"{contender.name}: {explain(fault)}") from None
        except Exception as fault:
            raise ImageError(f"{image.path}: {contender.name}: {explain(fault)}") from None
        times += [found.encoding_time] * found.is_timed
        return found

    def _points(self) -> Iterator[tuple[Contender, float]]:
        return ((each, setting) for each in self.contenders for setting in each.settings)

    def _with_batches(self, images: Iterator[_Image]) -> Iterator[_Image]:
        batching = [(each, setting) for each, setting in self._points() if each.has_batches]
        keyed, seen = ((image, image.picture) for image in images), Counter[Shape]()
        for group in in_groups(keyed, _GROUP_AREA * bool(batching)):
            untimed = []
            for image, picture in group:
                seen[picture.pixels.shape] += 1
                untimed += [image] * (seen[picture.pixels.shape] > TIMED)
            for contender, setting in batching:
                due = [image for image in untimed if not self._known(contender, setting, image)]
                files = contender.encode_together([image.picture for image in due], setting)
                for number, data in files.items():
                    due[number].made[contender.name, setting] = data
            yield from (image for image, _ in group)

    def run(
        self, files: Sequence[Path], progress: Callable[[str, int, int], None], complain: Notify
    ) -> Results:
        """A file that any contender cannot code is skipped for all, so that the means compare."""
        results = Results(self.contenders, self.scorers, self._read)

        def skip(path: Path, error: ImageError) -> None:
            complain(f"skipped {error}")
            results.skipped.append(path)

        def readable() -> Iterator[_Image]:
            for path, name in zip(files, _short_names(files)):
                try:
                    picture = self._read(path, warn)
                except ImageError as error:
                    skip(path, error)
                else:
                    digest = hashlib.sha256(picture.pixels.tobytes()).hexdigest()
                    yield _Image(path, name, picture, digest, {})

        for image in self._with_batches(readable()):
            try:
                found = {(c.name, s): self._measure(c, s, image) for c, s in self._points()}
            except ImageError as error:
                skip(image.path, error)
            else:
                results.files.append(image.path)
                results.names.append(image.name)
                results.areas.append(image.picture.area)
                for point, measurement in found.items():
                    results.points.setdefault(point, []).append(measurement)
            progress("measuring", len(results.files) + len(results.skipped), len(files))
        if not results.files:
            raise ImageError("no image in the data set could be measured")
        return results
