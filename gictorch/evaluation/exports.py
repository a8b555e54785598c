"""A sweep's figures as CSV and LaTeX. Names that users gave stay text in both."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from gictorch.evaluation.bd_rates import CONFIDENCE, Change
from gictorch.evaluation.curves import MS_SSIM, BdRate, axis_of
from gictorch.evaluation.results import Results
from gictorch.evaluation.tables import Table, change_tables

_LATEX = {
    **{ord(sign): f"\\{sign}" for sign in "#$%&_{}"},
    **{ord(sign): f"{{{sign}}}" for sign in "[]*"},  # a row's end would take these as its own
    **dict.fromkeys([*range(32), 127], " "),
    ord("\\"): r"\textbackslash{}",
    ord("^"): r"\textasciicircum{}",
    ord("~"): r"\textasciitilde{}",
    ord("<"): r"\textless{}",
    ord(">"): r"\textgreater{}",
    ord("|"): r"\textbar{}",
}


def _as_csv(rows: Iterable[Sequence[Any]]) -> bytes:
    def cell(value: Any) -> Any:
        is_formula = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{value}" if is_formula else value

    out = io.StringIO()
    csv.writer(out).writerows(map(cell, row) for row in rows)
    return out.getvalue().encode("utf-8", "replace")


def images_csv(results: Results) -> bytes:
    more = [key for key in results.scorers if key != MS_SSIM]
    head = "codec quality image bytes bpp psnr ms_ssim encoding_time decoding_time"
    rows: list[list[Any]] = [[*head.split(), *more]]
    for point, measurements in results.points.items():
        for name, m in zip(results.names, measurements):
            times = m.encoding_time if m.is_timed else None, m.decoding_time
            figures = m.size, m.bpp, m.psnr, m.scores.get(MS_SSIM), *times
            rows.append([*point, name, *figures, *map(m.scores.get, more)])
    return _as_csv(rows)


def bd_rates_csv(changes: Sequence[Change], names: Sequence[str]) -> bytes:
    """The row of the means has no `image`."""

    def figures(rate: BdRate | None) -> Sequence[float | None]:
        return rate[:3] if rate else [None] * 3

    def rows() -> Iterator[list[Any]]:
        interval = (f"interval_{CONFIDENCE}_{end}" for end in ("low", "high"))
        yield [
            "codec",
            "anchor",
            "metric",
            "image",
            "bd_rate",
            "range_low",
            "range_high",
            *interval,
        ]
        for change in changes:
            start = change.codec, change.anchor, axis_of(change.key).name
            yield [*start, None, *figures(change.whole), *(change.interval or (None, None))]
            for name, rate in zip(names, change.by_picture):
                yield [*start, name, *figures(rate), None, None]

    return _as_csv(rows())


def _tabular(table: Table) -> str:
    def cell(text: str, is_figure: bool) -> str:
        escaped = text.translate(_LATEX)
        return escaped.replace("-", "$-$") if is_figure and text != "-" else escaped

    head, *body = (
        " & ".join(cell(text, bool(number and place)) for place, text in enumerate(row)) + r" \\"
        for number, row in enumerate(table)
    )
    start = r"\begin{tabular}{l" + "r" * (len(table[0]) - 1) + "}"
    return "\n".join([start, r"\hline", head, r"\hline", *body, r"\hline", r"\end{tabular}"])


def bd_rates_latex(changes: Sequence[Change], names: Sequence[str]) -> bytes:
    """It needs no package."""
    parts = [
        f"{title.translate(_LATEX)}\n\n{_tabular(table)}\n"
        for title, table in change_tables(changes, names)
    ]
    return ("\n".join(parts) or "% A BD-rate needs two curves.\n").encode("utf-8", "replace")
