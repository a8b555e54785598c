"""The tables of a comparison, as rows of text that a terminal and a page can both show."""

from gictorch.evaluation.anchors import Comparison
from gictorch.evaluation.curves import (
    AXES,
    BPP,
    DECODING,
    ENCODING,
    MS_SSIM,
    PSNR,
    SSIMULACRA2,
    Curve,
)
from gictorch.evaluation.sweep import MACS, POOLED, SETTING

Table = list[list[str]]  # the first row has the headings
COST_RATE = 0.4  # bpp at which times and operations are compared
_POINT_COLUMNS = {  # key: (heading, factor, format)
    SETTING: ("quality", 1, "g"),
    BPP: ("bpp", 1, ".4f"),
    PSNR: ("PSNR", 1, ".2f"),
    POOLED: ("pooled PSNR", 1, ".2f"),
    MS_SSIM: ("MS-SSIM", 1, ".4f"),
    SSIMULACRA2: ("SSIMULACRA2", 1, ".2f"),
    ENCODING: ("encode ms", 1000, ".1f"),
    DECODING: ("decode ms", 1000, ".1f"),
}


def _cell(value: float | None, factor: float, form: str) -> str:
    return "-" if value is None else format(value * factor, form)


def points_table(curve: Curve) -> Table:
    missing = [None] * len(curve.results[BPP])
    columns = [
        [heading, *(_cell(value, factor, form) for value in curve.results.get(key, missing))]
        for key, (heading, factor, form) in _POINT_COLUMNS.items()
        if key != SSIMULACRA2 or key in curve.results
    ]
    return [list(row) for row in zip(*columns)]


def _change(comparison: Comparison, curve: Curve, key: str) -> str:
    if curve.label == comparison.anchor_label:
        return "anchor"
    if key not in curve.results or key not in comparison.anchor.results:
        return "-"
    return str(comparison.bd_rate(curve, key) or "withheld: too little overlap")


def summary_table(comparison: Comparison) -> Table:
    first = f"BD-rate against {comparison.anchor_label}" + " in PSNR" * (len(comparison.keys) > 1)
    others = (f"in {AXES[key].name}" for key in comparison.keys[1:])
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


def as_text(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(*table)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table
    )
