"""The encoder's decisions on a batch of pictures, as tensors that the torch modules take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gictorch.codecs.gic_x.geometry import (
    CODED,
    FAMILIES,
    HEIGHT,
    NEIGHBOURS,
    REFERENCES,
    WIDTH,
)
from gictorch.codecs.gic_x.model.screens import Screens, gather_screens
from gictorch.codecs.gic_x.options import BlockOptions, Numbering
from gictorch.codecs.gic_x.trace import Trace
from gictorch.native import core

_BAND_STARTS = np.frombuffer(core.BAND_START_TABLE, np.int32)


class Blocks(NamedTuple):
    """All blocks of one family, sorted by class and in their class's orientation, in steps."""

    counts: list[int]  # of each class
    samples: Tensor  # n×height×width flat indices into the padded planes
    base: Tensor  # n×height×width
    references: Tensor  # n×references
    values: Tensor  # n×atoms


class Choices(NamedTuple):
    families: list[Blocks]
    places: Tensor  # the trace's rows, sorted by shape
    bands: Tensor  # for each of them: the bands' magnitudes, then the expected ones
    coefficients: Tensor  # the trace's rows
    origins: Tensor  # the flat cell where each place starts
    owners: Tensor  # N×C×h×w: the place that covers each cell, or one past the last if none does
    shares: Tensor  # one over the number of cells that each place covers
    screens: Screens | None  # if the recipe has such tools
    probed: Tensor  # for each place, the references that a deep context read, in steps
    shape_counts: list[int]  # of the places


def _join(traces: Sequence[Trace]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The batch's places, values and references, with its planes numbered right through it.

    The places are sorted by shape.
    """
    all_places, all_values, planes, owners, references = [], [], 0, 0, 0
    for trace in traces:
        all_places.append(places := trace.places.astype(np.int64))
        all_values.append(values := trace.values.astype(np.int64))
        places[:, core.PLACE_PLANE] += planes
        places[:, [core.PLACE_REFERENCES_AT, core.PLACE_PROBED_AT]] += references
        values[:, core.VALUE_OWNER] += owners
        planes, owners = planes + len(trace.samples), owners + len(places)
        references += len(trace.references)
    all_references = np.concatenate([trace.references for trace in traces])
    places, values = np.concatenate(all_places), np.concatenate(all_values)
    order = places[:, core.PLACE_SHAPE].argsort(kind="stable")
    values[:, core.VALUE_OWNER] = order.argsort()[values[:, core.VALUE_OWNER]]
    return places[order], values, all_references


def _indices(
    rows: np.ndarray, transposed: np.ndarray, family: int, shape: tuple[int, ...], unit: int = 1
) -> np.ndarray:
    """Flat indices into planes of `shape`, whose elements are `unit` samples across."""
    height, width = shape[-2:]
    first = (rows[:, core.PLACE_PLANE] * height + rows[:, core.PLACE_Y] // unit) * width + rows[
        :, core.PLACE_X
    ] // unit
    down, across = np.indices((HEIGHT[family] // unit, WIDTH[family] // unit), np.int64)
    offsets = np.stack([down * width + across, across * width + down])
    return first[:, None, None] + offsets[transposed]


class _Gatherer:
    def __init__(self, traces: Sequence[Trace], scans: np.ndarray, numbering: Numbering) -> None:
        self.scans, self.numbering = scans, numbering
        self.samples = np.stack([trace.samples for trace in traces])
        self.planes = self.samples.shape[1]
        self.places, self.coefficients, self.references = _join(traces)
        self.units = np.array([trace.samples_per_step for trace in traces], np.float32)
        self.curves = np.concatenate([trace.curves for trace in traces])
        self.nudges = np.exp2(self.places[:, core.PLACE_NUDGE, None] / core.OCTAVE, dtype="f4")
        self.labels, self.owners = (
            self.places[:, core.PLACE_LABEL],
            self.coefficients[:, core.VALUE_OWNER],
        )
        self.classes = numbering.class_of[self.labels]
        self.families = np.where(self.labels > 0, self.places[:, core.PLACE_SHAPE] // 2, -1)
        self.scanned = scans[self.classes[self.owners], self.coefficients[:, core.VALUE_POSITION]]
        cells = self.samples[..., :: core.CELL, :: core.CELL].shape
        self.cells = np.full(cells, len(self.places), np.int64)

    def _base(self, rows: np.ndarray, indices: np.ndarray) -> np.ndarray:
        columns = rows.T[
            [core.PLACE_PLANE, core.PLACE_SLOPE, core.PLACE_MEAN, core.PLACE_LUMA_MEAN],
            :,
            None,
            None,
        ]
        plane, slope, mean, luma_mean = columns.astype(np.int32)
        luma = self.samples.take(indices - plane % self.planes * self.samples[0, 0].size)
        return mean + (((luma - luma_mean) * slope + (1 << core.SLOPE_BITS - 1)) >> core.SLOPE_BITS)

    def _values(self, own: np.ndarray, family: int) -> np.ndarray:
        rank, mine = np.zeros(len(self.places), np.int64), self.families[self.owners] == family
        rank[own] = np.arange(len(own), dtype=np.int64)
        values = np.zeros((len(own), CODED[family]), np.float32)
        values[rank[self.owners[mine]], self.scanned[mine, core.SCAN_ATOM]] = self.coefficients[
            mine, core.VALUE_STEPS
        ]
        return values * self.nudges[own]

    def blocks(self, family: int, device: torch.device) -> Blocks:
        """Also enters the family's blocks in `cells`."""
        own = np.flatnonzero(self.families == family)
        own = own[np.argsort(self.classes[own], kind="stable")]
        rows, transposed = self.places[own], self.numbering.transposed[self.labels[own]]
        self.cells.put(
            _indices(rows, transposed, family, self.cells.shape, core.CELL), own.repeat(1 << family)
        )
        indices = _indices(rows, transposed, family, self.samples.shape)
        unit = self.units[rows[:, core.PLACE_PLANE] // self.planes, None]
        references = self.references[
            rows[:, core.PLACE_REFERENCES_AT, None] + np.arange(REFERENCES[family], dtype=np.int64)
        ]
        first, end = self.numbering.first_class[family : family + 2]
        counts = np.bincount(self.classes[own] - first, minlength=end - first)
        base = self._base(rows, indices).astype(np.float32) / unit[..., None]
        arrays = indices, base, references / unit, self._values(own, family)
        return Blocks(counts.tolist(), *(torch.from_numpy(array).to(device) for array in arrays))

    def bands(self) -> np.ndarray:
        slots = self.owners * core.BANDS + self.scanned[:, core.SCAN_BAND]
        sizes = np.abs(self.coefficients[:, core.VALUE_STEPS])
        actual = np.bincount(slots, sizes, len(self.places) * core.BANDS).reshape(-1, core.BANDS)
        in_use = (
            np.arange(self.scans.shape[1], dtype=np.int64)
            < CODED[self.numbering.family_of_class, None]
        )
        curves, curve_of_plane = np.unique(self.curves, axis=0, return_inverse=True)
        logs = self.scans[..., core.SCAN_LOG_SIZE] - curves[:, self.scans[..., core.SCAN_PITCH]]
        expected = np.add.reduceat(
            np.exp2(logs / core.OCTAVE, dtype="f4") * in_use, _BAND_STARTS, 2
        )
        expected = expected[curve_of_plane.ravel()[self.places[:, core.PLACE_PLANE]], self.classes]
        return np.concatenate([actual, expected / self.nudges], 1, dtype=np.float32)

    def probed(self) -> np.ndarray:
        probed = np.zeros((len(self.places), REFERENCES.max()), np.float32)
        for family, count in enumerate(REFERENCES):
            own = self.places[:, core.PLACE_SHAPE] // 2 == family
            starts = self.places[own, core.PLACE_PROBED_AT, None]
            references = self.references[starts + np.arange(count, dtype=np.int64)]
            probed[own, :count] = references / references[:, NEIGHBOURS[family], None]
        return probed


def gather_choices(
    traces: Sequence[Trace], scans: np.ndarray, options: BlockOptions, device: torch.device
) -> Choices:
    batch = _Gatherer(traces, scans, options.numbering)
    families = [batch.blocks(family, device) for family in range(FAMILIES)]
    height, width = (-(-side // core.CELL) for side in traces[0].deblocked.shape[1:])
    owners = np.ascontiguousarray(batch.cells[..., :height, :width])
    plane, y, x = batch.places.T[[core.PLACE_PLANE, core.PLACE_Y, core.PLACE_X]]
    origins = (plane * height + y // core.CELL) * width + x // core.CELL
    covered = np.bincount(owners.ravel(), minlength=len(origins))[: len(origins)]
    shares = 1 / covered.clip(1).astype(np.float32)
    probed = batch.probed() if options.deep_context else np.zeros((len(origins), 0), np.float32)
    arrays = batch.places, batch.bands(), batch.coefficients, origins, owners, shares, probed
    screens = gather_screens(traces, device) if options.palette or options.block_copy else None
    *tensors, last = [torch.from_numpy(array).to(device) for array in arrays]
    counts = np.bincount(batch.places[:, core.PLACE_SHAPE], minlength=2 * FAMILIES).tolist()
    return Choices._make([families, *tensors, screens, last, counts])
