"""The encoder's decisions on a batch of pictures, as tensors that the torch modules take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gictorch.codecs.gic_x.geometry import (
    CELL,
    CODED,
    FAMILIES,
    HEIGHT,
    REFERENCES,
    SAMPLE_BITS,
    WIDTH,
)
from gictorch.codecs.gic_x.options import Numbering
from gictorch.codecs.gic_x.syntax import trace as log
from gictorch.codecs.gic_x.syntax.coefficients import ATOM, BAND, BAND_STARTS, BANDS, LOG_SIZE
from gictorch.codecs.gic_x.syntax.neighbours import SLOPE_BITS
from gictorch.codecs.gic_x.syntax.state import Canvas
from gictorch.codecs.gic_x.syntax.trace import Trace
from gictorch.rate.quality import STEP_UNIT
from gictorch.transforms.fixed_point import OCTAVE


class Blocks(NamedTuple):
    """All blocks of one family, sorted by class and in their class's orientation, in steps."""

    counts: list[int]  # of each class
    samples: Tensor  # n×height×width flat indices into the padded planes
    base: Tensor  # n×height×width
    references: Tensor  # n×references
    values: Tensor  # n×atoms


class Choices(NamedTuple):
    families: list[Blocks]
    places: Tensor  # the trace's rows
    bands: Tensor  # for each of them: the bands' magnitudes, then the expected ones
    coefficients: Tensor  # the trace's rows
    origins: Tensor  # the flat cell where each place starts
    owners: Tensor  # N×C×h×w: the place that covers each cell
    shares: Tensor  # one over the number of cells that each place covers


def samples_per_step(step_code: int) -> float:
    return step_code * (1 << SAMPLE_BITS) / STEP_UNIT


def _join(traces: Sequence[Trace], planes: int) -> Trace:
    """One trace for the batch, whose planes are numbered right through it."""
    starts = np.cumsum([np.zeros(3, np.int64), *(trace.used for trace in traces)], 0)
    for number, (trace, start) in enumerate(zip(traces, starts)):
        trace.places[:, log.PLANE] += number * planes
        trace.places[:, log.REFERENCES_AT] += start[2]
        trace.coefficients[:, log.OWNER] += start[0]
    places, coefficients, references = map(np.concatenate, list(zip(*traces))[:3])
    return Trace(places.astype(np.int64), coefficients.astype(np.int64), references, starts[-1])


def _indices(
    rows: np.ndarray, transposed: np.ndarray, family: int, shape: tuple[int, ...], unit: int = 1
) -> np.ndarray:
    """Flat indices into planes of `shape`, whose elements are `unit` samples across."""
    height, width = shape[-2:]
    first = (rows[:, log.PLANE] * height + rows[:, log.Y] // unit) * width + rows[:, log.X] // unit
    down, across = np.indices((HEIGHT[family] // unit, WIDTH[family] // unit), np.int64)
    offsets = np.stack([down * width + across, across * width + down])
    return first[:, None, None] + offsets[transposed]


class _Gatherer:
    def __init__(
        self,
        traces: Sequence[Trace],
        canvases: Sequence[Canvas],
        scans: np.ndarray,
        numbering: Numbering,
    ) -> None:
        self.scans, self.numbering = scans, numbering
        self.samples = np.stack([canvas.samples for canvas in canvases])
        self.planes = self.samples.shape[1]
        self.places, self.coefficients, self.references, _ = _join(traces, self.planes)
        self.units = np.array([samples_per_step(c.step_code) for c in canvases], np.float32)
        self.labels, self.owners = self.places[:, log.LABEL_OF], self.coefficients[:, log.OWNER]
        self.classes = numbering.class_of[self.labels]
        self.families = np.where(self.labels > 0, self.places[:, log.SHAPE_OF] // 2, -1)
        self.scanned = scans[self.classes[self.owners], self.coefficients[:, log.POSITION]]
        self.cells = np.zeros((len(canvases), *canvases[0].cells.shape[:3]), np.int64)

    def _base(self, rows: np.ndarray, indices: np.ndarray) -> np.ndarray:
        columns = rows.T[[log.PLANE, log.SLOPE_OF, log.MEAN, log.LUMA_MEAN], :, None, None]
        plane, slope, mean, luma_mean = columns.astype(np.int32)
        luma = self.samples.take(indices - plane % self.planes * self.samples[0, 0].size)
        return mean + (((luma - luma_mean) * slope + (1 << SLOPE_BITS - 1)) >> SLOPE_BITS)

    def _values(self, own: np.ndarray, family: int) -> np.ndarray:
        rank, mine = np.zeros(len(self.places), np.int64), self.families[self.owners] == family
        rank[own] = np.arange(len(own), dtype=np.int64)
        values = np.zeros((len(own), CODED[family]), np.float32)
        values[rank[self.owners[mine]], self.scanned[mine, ATOM]] = self.coefficients[
            mine, log.VALUE
        ]
        return values

    def blocks(self, family: int, device: torch.device) -> Blocks:
        """Also enters the family's blocks in `cells`."""
        own = np.flatnonzero(self.families == family)
        own = own[np.argsort(self.classes[own], kind="stable")]
        rows, transposed = self.places[own], self.numbering.transposed[self.labels[own]]
        self.cells.put(
            _indices(rows, transposed, family, self.cells.shape, CELL), own.repeat(1 << family)
        )
        indices = _indices(rows, transposed, family, self.samples.shape)
        unit = self.units[rows[:, log.PLANE] // self.planes, None]
        references = self.references[
            rows[:, log.REFERENCES_AT, None] + np.arange(REFERENCES[family], dtype=np.int64)
        ]
        first, end = self.numbering.first_class[family : family + 2]
        counts = np.bincount(self.classes[own] - first, minlength=end - first)
        base = self._base(rows, indices).astype(np.float32) / unit[..., None]
        arrays = indices, base, references / unit, self._values(own, family)
        return Blocks(counts.tolist(), *(torch.from_numpy(array).to(device) for array in arrays))

    def bands(self) -> np.ndarray:
        slots = self.owners * BANDS + self.scanned[:, BAND]
        sizes = np.abs(self.coefficients[:, log.VALUE])
        actual = np.bincount(slots, sizes, len(self.places) * BANDS).reshape(-1, BANDS)
        in_use = (
            np.arange(self.scans.shape[1], dtype=np.int64)
            < CODED[self.numbering.family_of_class, None]
        )
        each = np.exp2(self.scans[..., LOG_SIZE] / OCTAVE) * in_use
        expected = np.add.reduceat(each, BAND_STARTS, 1)[self.classes]
        return np.concatenate([actual, expected], 1).astype(np.float32)


def gather_choices(
    traces: Sequence[Trace],
    canvases: Sequence[Canvas],
    scans: np.ndarray,
    numbering: Numbering,
    device: torch.device,
) -> Choices:
    batch = _Gatherer(traces, canvases, scans, numbering)
    families = [batch.blocks(family, device) for family in range(FAMILIES)]
    height, width = -(-canvases[0].height // CELL), -(-canvases[0].width // CELL)
    owners = np.ascontiguousarray(batch.cells[..., :height, :width])
    plane, y, x = batch.places.T[[log.PLANE, log.Y, log.X]]
    origins = (plane * height + y // CELL) * width + x // CELL
    covered = np.bincount(owners.ravel(), minlength=len(origins)).clip(1).astype(np.float32)
    arrays = batch.places, batch.bands(), batch.coefficients, origins, owners, 1 / covered
    return Choices(families, *(torch.from_numpy(array).to(device) for array in arrays))
