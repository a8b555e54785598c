"""The tables of a comparison, as rows of text that a terminal and a page can both show."""

from gictorch.evaluation.anchors import Comparison
from gictorch.evaluation.curves import BPP, DECODING, ENCODING, MS_SSIM, PSNR, Curve
from gictorch.evaluation.sweep import MACS, POOLED, SETTING

Table = list[list[str]]  # the first row has the headings
COST_RATE = 0.4  # bpp at which times and operations are compared
_POINT_COLUMNS = {  # key: (heading, factor, format)
    SETTING: ("quality", 1, "g"),
    BPP: ("bpp", 1, ".4f"),
    PSNR: ("PSNR", 1, ".2f"),
    POOLED: ("pooled PSNR", 1, ".2f"),
    MS_SSIM: ("MS-SSIM", 1, ".4f"),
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
    ]
    return [list(row) for row in zip(*columns)]


def summary_table(comparison: Comparison) -> Table:
    anchor = comparison.anchor_label
    rows = [
        ["codec", f"BD-rate against {anchor}", "encode ms", "decode ms", "model kB", "MAC/pixel"]
    ]
    for curve in comparison.curves:
        change = comparison.bd_rate(curve) or "withheld: too little overlap"
        rows.append(
            [
                curve.label,
                "anchor" if curve.label == anchor else str(change),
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
