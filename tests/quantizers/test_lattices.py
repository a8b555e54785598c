import itertools

import pytest
import torch

from gictorch.quantizers.companding import a_law, inverse_a_law
from gictorch.quantizers.lattice import Lattice
from gictorch.quantizers.lvqac import LVQAC


@pytest.mark.parametrize(("kind", "dim"), [("integer", 3), ("diamond", 5), ("d4", 4), ("e8", 8)])
def test_nearest_points_match_brute_force(kind, dim):
    points = torch.tensor(list(itertools.product((-1.0, 0, 1, 2), repeat=dim)))
    if kind in ("d4", "e8"):
        points = points[points.sum(1) % 2 == 0]
    if kind in ("diamond", "e8"):
        points = torch.cat([points, points - 0.5])
    vectors, lattice = 0.9 * torch.rand(100, dim), Lattice(kind, dim).eval()
    found = lattice(vectors)
    assert torch.equal(
        found.values, points[torch.cdist(vectors.double(), points.double()).argmin(1)]
    )
    assert torch.equal(lattice.decode(found.cosets, found.integers), found.values)


@pytest.mark.parametrize(
    ("kind", "dim", "moment"),
    [
        ("integer", 2, 0.0833),
        ("diamond", 3, 0.0785),
        ("diamond", 8, 0.0747),
        ("d4", 4, 0.0766),
        ("e8", 8, 0.0717),
    ],
)
def test_normalised_second_moments(kind, dim, moment):
    vectors, lattice = 8 * torch.rand(100_000, dim), Lattice(kind, dim).eval()
    error = (lattice(vectors).values - vectors).square().mean()
    assert error / lattice.cell_volume ** (2 / dim) == pytest.approx(moment, abs=4e-4)


def test_the_soft_lattice_hardens():
    vectors, lattice = torch.randn(500, 4), Lattice("diamond", 4)
    hard, gaps = lattice.eval()(vectors).values, []
    for lattice.hardness in (1, 1e5):
        gaps.append((lattice.train()(vectors).values - hard).abs().mean())
    assert gaps[0] > 0.1 and gaps[1] < 1e-3


@pytest.mark.parametrize("strength", [1.0, 2.0, 87.6])
def test_the_a_law_inverts_beyond_one(strength):
    values, strength = torch.linspace(-5, 5, 1001).double(), torch.tensor(strength).double()
    assert torch.allclose(inverse_a_law(a_law(values, strength), strength), values)
    assert (a_law(values, strength).diff() > 0).all()


def test_the_a_law_is_telephonys():
    companded = a_law(torch.tensor([0.01, -0.1, 1]), torch.tensor(87.6))
    assert companded.tolist() == pytest.approx([0.1601, -0.5793, 1], abs=1e-4)


def test_lvqac_decodes_from_its_symbols_and_the_guide():
    quantiser, values, guide = LVQAC(6, 2), torch.randn(2, 6, 5, 7), torch.randn(2, 2, 5, 7)
    quantiser(values, guide).values.square().sum().backward()
    assert all(parameter.grad.any() for parameter in quantiser.parameters())
    points = quantiser.eval()(values, guide)
    assert torch.allclose(quantiser.decode(points.cosets, points.integers, guide), points.values)
