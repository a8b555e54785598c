"""The variants that the papers' claims are measured against get a real fit too."""

import pytest
import torch

from gictorch.codecs.gic_v1.guidance import DIRECTIONS, facing_one_way, find_guidance
from gictorch.codecs.ksvd import KsvdModel, KsvdOptions, dictionaries
from gictorch.fitting.statistics import fit_round


@pytest.mark.parametrize(
    ("classifier", "asked", "by_round"), [("sift", 1, [3, 1, 1]), ("variance", 5, [5, 5, 5])]
)
def test_without_the_class_update_k_svd_runs_as_often_on_steady_classes(
    classifier, asked, by_round, batch, monkeypatch
):
    def fit(class_update):
        calls, sums = [], {}
        monkeypatch.setattr(
            dictionaries,
            "k_svd",
            lambda own, start, _, iterations, __: calls.append((len(own), iterations)) or start,
        )
        model = KsvdModel(
            KsvdOptions(
                classes=3, classifier=classifier, class_update=class_update, iterations=asked
            )
        )
        shard = [(0, lambda: model.code(255 * batch, [7], {}))]
        for number in range(3):
            sums = fit_round(model, shard, 1, number, 0, sums, 0.1)
        return torch.tensor(calls).view(3, 3, 2).unbind(-1)

    (_, updated_iterations), (sizes, iterations) = fit(True), fit(False)
    assert torch.equal(iterations, updated_iterations) and iterations[:, 0].tolist() == by_round
    assert sizes[0].min() > 0 and torch.allclose(sizes, sizes[:1], rtol=0.15, atol=3)


def test_turned_blocks_of_a_family_slope_the_same_way():
    y, x = torch.meshgrid(torch.arange(4), torch.arange(4), indexing="ij")
    turned = {}
    for down in (-1, 0, 1):
        for across in (-1, 0, 1):
            block = (down * (2 * y - 3) + across * (2 * x - 3)) * 10.0
            guidance = find_guidance(block[None, None], {4}, torch.tensor([1]))[4]
            family, order = facing_one_way(int(guidance.directions), 4)
            turned.setdefault(family, []).append(tuple(block.flatten()[order].tolist()))
    assert sum(map(len, turned.values())) == DIRECTIONS
    assert [len(set(blocks)) for blocks in turned.values()] == [1, 1, 1]
