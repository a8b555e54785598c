from itertools import combinations

import pytest
from matplotlib.colors import to_hex

from gictorch.evaluation import plots
from gictorch.evaluation.anchors import Comparison
from gictorch.evaluation.curves import BPP, PSNR, Curve
from gictorch.evaluation.results import MACS


def line(name, size, operations):
    rates = [size * rate for rate in (0.1, 0.2, 0.4, 0.8)]
    return Curve(name, {BPP: rates, PSNR: [27, 30, 33, 36], MACS: [operations] * 4})


@pytest.fixture
def panels(monkeypatch):
    """Of fourteen curves, in pairs whose points nearly meet."""
    monkeypatch.setattr(plots, "png_bytes", lambda figure: figure)
    curves = [line(f"codec {n}", 1 + n // 2 / 4 + n % 2 / 100, 10 ** (n // 2)) for n in range(14)]
    figure = plots.rate_and_operations_plot(Comparison(curves, [], curves[0].label))
    figure.draw_without_rendering()
    return figure.axes


def test_no_two_curves_look_alike_and_a_long_legend_hides_none(panels):
    rates, costs = panels
    looks = [(to_hex(each.get_color()), each.get_marker()) for each in rates.lines]
    assert len(set(looks)) == 14
    assert [(to_hex(each.get_color()), each.get_marker()) for each in costs.lines[:14]] == looks
    assert rates.get_legend().get_window_extent().x0 >= rates.bbox.x1


def test_the_names_of_near_points_stay_apart(panels):
    boxes = [text.get_window_extent() for text in panels[1].texts]
    assert len(boxes) == 14
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
