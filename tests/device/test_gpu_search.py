"""The search runs a batch on the device, as one graph."""

import warnings

import pytest

import gictorch
from gictorch.codecs.cascade.dense.search import annealing
from gictorch.codecs.graphs import Replayed
from tests.codecs.test_search import EMBEDDED, cost_of


@pytest.mark.gpu
@pytest.mark.parametrize(
    ("codec", "settings"),
    [("gic_v2", {}), ("gic_v2", {"tune": "perceptual"}), ("gic_v3", EMBEDDED)],
)
def test_a_batch_is_replayed_and_as_good_as_a_cpus(codec, settings, gpu, photo, monkeypatch):
    graphs, pictures = [], [photo[64:128, 64:160], photo[128:192, 64:160]]
    monkeypatch.setattr(
        annealing, "Replayed", lambda *a, **k: graphs.append(Replayed(*a, **k)) or graphs[-1]
    )
    with warnings.catch_warnings(action="error", category=gictorch.GicWarning):
        files = gictorch.encode_batch(pictures, codec, 6, effort=7, device=gpu, **settings)
    assert [graph.is_replaying for graph in graphs] == [True]
    for pixels, data in zip(pictures, files):
        alone = gictorch.encode(pixels, codec, 6, effort=7, **settings)
        assert data != gictorch.encode(pixels, codec, 6, rate_control=settings.get("rate_control"))
        assert cost_of(data, pixels, 6) == pytest.approx(cost_of(alone, pixels, 6), rel=0.025)
