"""BD-rates for a paper: of the means, of each picture, and how far other pictures move them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gictorch.evaluation.anchors import Comparison
from gictorch.evaluation.curves import BPP, PSNR, BdRate, Curve, bd_rate
from gictorch.evaluation.measure import Measurement
from gictorch.evaluation.results import Results

RESAMPLES, CONFIDENCE = 1000, 95
Points = Sequence[Sequence[Measurement]]  # by setting, then by picture


class Change(NamedTuple):
    """One codec against one anchor, in one measure. A published curve has only `whole`."""

    codec: str
    anchor: str
    key: str
    whole: BdRate | None
    interval: tuple[float, float] | None = None
    by_picture: Sequence[BdRate | None] = ()


def _value(measurement: Measurement, key: str) -> float | None:
    if key == PSNR:
        return measurement.psnr if measurement.mse else None
    return measurement.scores[key]


def _mean_curves(points: Points, key: str, counts: np.ndarray) -> Iterator[Curve]:
    """One for each row of `counts`, which says how many times each picture is taken."""
    rates = np.array([[m.bpp for m in own] for own in points], np.float64).T
    values = np.array([[_value(m, key) for m in own] for own in points], np.float64).T
    known, sums = counts @ np.isfinite(values), counts @ np.nan_to_num(values)
    for rate, total, count in zip(counts @ rates / counts.sum(1)[:, None], sums, known):
        has = count > 0
        yield Curve("", {BPP: [*rate[has]], key: [*total[has] / count[has]]} if has.any() else {})


def _changes(test: Points, anchor: Points, key: str, counts: np.ndarray) -> list[BdRate | None]:
    pairs = zip(_mean_curves(test, key, counts), _mean_curves(anchor, key, counts))
    return [bd_rate(*pair, key) for pair in pairs]


def _interval(test: Points, anchor: Points, key: str) -> tuple[float, float] | None:
    """A percentile bootstrap. Both codecs get the same draws of pictures, with a fixed seed."""
    count = len(test[0])
    draws = np.random.default_rng(0).multinomial(count, [1 / count] * count, RESAMPLES)
    found = [change.percent for change in _changes(test, anchor, key, draws) if change]
    if count < 2 or 100 * len(found) < CONFIDENCE * RESAMPLES:
        return None
    low, high = np.percentile(found, [50 - CONFIDENCE / 2, 50 + CONFIDENCE / 2])
    return float(low), float(high)


def _change(results: Results, curve: Curve, anchor: Curve, key: str) -> Change:
    change = Change(curve.label, anchor.label, key, bd_rate(curve, anchor, key))
    if curve.published or anchor.published:
        return change
    pair = results.of(curve.name), results.of(anchor.name)
    return change._replace(
        interval=change.whole and _interval(*pair, key),
        by_picture=_changes(*pair, key, np.eye(len(results.files))),
    )


def all_changes(results: Results, comparison: Comparison) -> list[Change]:
    """A published anchor has no pictures, so the last measured codec is then an anchor too."""
    pairs = [(curve, comparison.anchor) for curve in comparison.curves]
    if comparison.anchor.published:
        pairs += [(curve, comparison.measured[-1]) for curve in comparison.measured]
    return [
        _change(results, curve, anchor, key)
        for key in comparison.keys
        for curve, anchor in pairs
        if curve is not anchor and key in curve.results and key in anchor.results
    ]
