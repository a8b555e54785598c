"""The figures of a report, and of one file's bits, as the bytes of files."""

import io
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from gictorch.evaluation.anchors import Comparison
from gictorch.evaluation.curves import BPP, DECODING, PSNR, Curve, axis_of
from gictorch.evaluation.results import MACS
from gictorch.evaluation.tables import COST_RATE
from gictorch.pictures.describe import Spending

_MOST_STAGES = 24
_COLOURS = 10  # matplotlib's. Each time that they come round again, the marks and dashes change.
_MARKS, _DASHES = "os^D", ("--", ":", "-.")
_MOST_IN_A_LEGEND = 12  # a longer one would hide the curves, so it goes beside them
# A name's offset from its point, in order of choice.
_NAME_PLACES = ((7, -3), (-7, -3), (3, -14), (3, 7), (-3, -14), (-3, 7))


def png_bytes(figure: Figure) -> bytes:
    out = io.BytesIO()
    figure.savefig(out, format="png", dpi=110)
    return out.getvalue()


def _plain(text: str) -> str:
    """matplotlib would read dollars as mathematics, and hide a label that starts with _."""
    return text.replace("$", r"\$").lstrip("_")


def _style(number: int, curve: Curve) -> dict[str, Any]:
    turn = number // _COLOURS
    return {
        "color": f"C{number}",
        "marker": _MARKS[turn % len(_MARKS)],
        "linestyle": _DASHES[turn % len(_DASHES)] if curve.published else "-",
        "fillstyle": "none" if curve.published else "full",
    }


def _draw_rates(axes: Axes, comparison: Comparison, key: str) -> None:
    name, unit, *_ = axis_of(key)
    axes.set(xlabel="bits a pixel", ylabel=f"{name} ({unit.strip()})" if unit else name)
    for first, curves in (0, comparison.measured), (len(comparison.measured), comparison.published):
        for number, curve in enumerate(curves, first):
            if key not in curve.results:
                continue
            rates, values = np.array(
                sorted(zip(curve.results[BPP], curve.heights(key))), np.float64
            ).T
            width, mark = (1, 0) if curve.published else (1.7, 3.5)
            label = _plain(curve.label)
            axes.plot(rates, values, lw=width, ms=mark, label=label, **_style(number, curve))
        # Published curves often run far past the measured ones, which set the view.
        axes.set(xlim=(0, axes.get_xlim()[1]), ylim=axes.get_ylim())
    if len(axes.lines) > _MOST_IN_A_LEGEND:
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small")
    else:
        axes.legend(loc="lower right", fontsize="small")


def _move(text: Annotation, offset: tuple[int, int]) -> Bbox:
    text.set(position=offset, horizontalalignment="left" if offset[0] > 0 else "right")
    return text.get_window_extent()


def _name_points(axes: Axes, points: list[tuple[str, tuple[float, float]]]) -> None:
    """Each name goes where it stays in the frame, and covers the fewest marks and other names."""
    axes.figure.canvas.figure.draw_without_rendering()
    taken = [Bbox([axes.transData.transform(point)] * 2).padded(4) for _, point in points]
    for name, point in points:
        text = axes.annotate(name, point, (0, 0), textcoords="offset points", in_layout=False)
        clashes = {}
        for offset in _NAME_PLACES:
            box = _move(text, offset)
            clashes[offset] = box.x1 > axes.bbox.x1, box.count_overlaps(taken)
        taken.append(_move(text, min(clashes, key=clashes.__getitem__)))


def _draw_costs(axes: Axes, comparison: Comparison, key: str) -> None:
    """Each curve has the colour that it gets in `_draw_rates`. A published one's mark is hollow."""
    names = {MACS: "decoder multiply-accumulates a pixel", DECODING: "decoding time (ms)"}
    measure = comparison.keys[-1]
    label = f"BD-rate in {axis_of(measure).name} against {_plain(comparison.anchor_label)} (%)"
    axes.set(xlabel=f"{names[key]} at {COST_RATE} bpp", ylabel=label, xscale="log")
    points = []
    for number, curve in enumerate(comparison.curves):
        change, cost = comparison.bd_rate(curve, measure), curve.at_rate(key, COST_RATE)
        if change is not None and cost is not None:
            point = cost * (1000 if key == DECODING else 1), change.percent
            axes.plot(*point, **_style(number, curve))
            points.append((_plain(curve.name), point))
    axes.margins(0.1)
    if axes.lines:
        least, most = axes.get_xlim()
        axes.set_xlim(right=most * (most / least) ** 0.3)  # room for the last names
        axes.axhline(0, color="grey", lw=1)
        _name_points(axes, points)


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(2.5 + 5 * count, 5), layout="constrained")
    for axes in figure.subplots(1, count, squeeze=False).flat:
        axes.grid(alpha=0.3)
    return figure, figure.axes


def rate_plot(comparison: Comparison, key: str = PSNR) -> bytes | None:
    """None if no measured curve has the measure."""
    if not any(key in curve.results for curve in comparison.measured):
        return None
    figure, (axes,) = _panels(1)
    _draw_rates(axes, comparison, key)
    return png_bytes(figure)


def paper_plot(comparison: Comparison) -> bytes:
    """A PDF with a page for each measure, in the kind of font that publishers ask for."""
    out = io.BytesIO()
    with rc_context({"pdf.fonttype": 42}), PdfPages(out) as pages:
        for key in comparison.keys:
            if any(key in curve.results for curve in comparison.measured):
                figure, (axes,) = _panels(1)
                _draw_rates(axes, comparison, key)
                pages.savefig(figure)
    return out.getvalue()


def cost_plot(comparison: Comparison, key: str) -> bytes | None:
    """The last measure's BD-rate against MACS or DECODING; None if no curve has both."""
    figure, (axes,) = _panels(1)
    _draw_costs(axes, comparison, key)
    return png_bytes(figure) if axes.lines else None


def rate_and_operations_plot(comparison: Comparison) -> bytes:
    figure, (left, right) = _panels(2)
    figure.set_figwidth(15)  # room for a legend between them
    _draw_rates(left, comparison, PSNR)
    _draw_costs(right, comparison, MACS)
    return png_bytes(figure)


def spending_plot(pixels: np.ndarray, spending: Spending) -> bytes:
    figure = Figure(figsize=(12, 8), layout="constrained")
    parts = figure.subplot_mosaic([["picture", "stages"], ["map", "stages"]], width_ratios=[3, 2])
    parts["picture"].imshow(pixels)
    density = spending.density()
    shown = parts["map"].imshow(density, cmap="magma", vmin=0, vmax=np.percentile(density, 99.5))
    figure.colorbar(shown, label="bits a pixel", shrink=0.8)
    for name in ("picture", "map"):
        parts[name].set_axis_off()
    stages = sorted(spending.stage_bits().items(), key=lambda stage: -stage[1])
    if rest := stages[_MOST_STAGES:]:
        stages[_MOST_STAGES:] = [("all others", sum(bits for _, bits in rest))]
    parts["stages"].barh([name for name, _ in stages], [bits / 8 for _, bits in stages])
    parts["stages"].set(xlabel="bytes")
    parts["stages"].invert_yaxis()
    return png_bytes(figure)
