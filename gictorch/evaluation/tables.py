"""The tables of a comparison, as rows of text that a terminal and a page can both show."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from gictorch.evaluation.anchors import Comparison
from gictorch.evaluation.bd_rates import CONFIDENCE, Change
from gictorch.evaluation.curves import (
    AXES,
    BPP,
    DECODING,
    ENCODING,
    PSNR,
    PSNR_YUV,
    SSIMULACRA2,
    BdRate,
    Curve,
    axis_of,
)
from gictorch.evaluation.results import MACS, POOLED, SETTING

Table = list[list[str]]  # the first row has the headings
COST_RATE = 0.4  # bpp at which times and operations are compared
_POINT_COLUMNS = {  # key: (heading, factor, format)
    SETTING: ("quality", 1, "g"),
    BPP: ("bpp", 1, ".4f"),
    PSNR: ("PSNR", 1, ".2f"),
    POOLED: ("pooled PSNR", 1, ".2f"),
    ENCODING: ("encode ms", 1000, ".1f"),
    DECODING: ("decode ms", 1000, ".1f"),
}
_SCORE_FORMS = dict.fromkeys(AXES, ".4f") | {SSIMULACRA2: ".2f", PSNR_YUV: ".2f"}


def _cell(value: float | None, factor: float, form: str) -> str:
    return "-" if value is None else format(value * factor, form)


def points_table(curve: Curve) -> Table:
    columns = []
    for key in [SETTING, *(key for key in curve.results if key not in (SETTING, MACS))]:
        of_a_score = axis_of(key).name, 1, _SCORE_FORMS.get(key, ".5g")
        heading, factor, form = _POINT_COLUMNS.get(key, of_a_score)
        columns.append([heading, *(_cell(each, factor, form) for each in curve.results[key])])
    return [list(row) for row in zip(*columns)]


def _change(comparison: Comparison, curve: Curve, key: str) -> str:
    if curve.label == comparison.anchor_label:
        return "anchor"
    if key not in curve.results or key not in comparison.anchor.results:
        return "-"
    return str(comparison.bd_rate(curve, key) or "withheld: too little overlap")


def summary_table(comparison: Comparison) -> Table:
    first = f"BD-rate against {comparison.anchor_label}" + " in PSNR" * (len(comparison.keys) > 1)
    others = (f"in {axis_of(key).name}" for key in comparison.keys[1:])
    rows = [["codec", first, *others, "encode ms", "decode ms", "model kB", "MAC/pixel"]]
    for curve in comparison.curves:
        rows.append(
            [
                curve.label,
                *(_change(comparison, curve, key) for key in comparison.keys),
                _cell(curve.at_rate(ENCODING, COST_RATE), 1000, ".1f"),
                _cell(curve.at_rate(DECODING, COST_RATE), 1000, ".1f"),
                _cell(curve.model_bytes, 0.001, ",.0f"),
                _cell(curve.at_rate(MACS, COST_RATE), 1, ",.0f"),
            ]
        )
    return rows


def _percent(rate: BdRate | None) -> str:
    return f"{rate.percent:+.1f}%" if rate else "-"


def _interval(change: Change) -> str:
    return "{:+.1f}% to {:+.1f}%".format(*change.interval) if change.interval else "-"


def change_tables(changes: Sequence[Change], names: Sequence[str]) -> Iterator[tuple[str, Table]]:
    """For each measure and anchor, with titles: the BD-rates of the means, then of the pictures."""
    for (key, anchor), group in groupby(changes, lambda change: (change.key, change.anchor)):
        title, own = f"BD-rate in {axis_of(key).name} against {anchor}", list(group)
        rows = ([each.codec, _percent(each.whole), _interval(each)] for each in own)
        yield title, [["codec", "BD-rate", f"{CONFIDENCE}% interval"], *rows]
        columns = [[c.codec, *map(_percent, c.by_picture)] for c in own if c.by_picture]
        if columns:
            yield f"{title}, by picture", [[*row] for row in zip(["picture", *names], *columns)]


def as_text(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(*table)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table
    )
