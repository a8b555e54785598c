import numpy as np
import torch
from sklearn.linear_model import orthogonal_mp
from torch.nn.functional import normalize

from gictorch.quantizers.sparse import k_svd, orthogonal_matching_pursuit, overcomplete_dct


def test_omp_matches_scikit_learn():
    atoms, signals = normalize(torch.randn(60, 24).double()), torch.randn(40, 24).double()
    expected = orthogonal_mp(atoms.T.numpy(), signals.T.numpy(), n_nonzero_coefs=6).T
    assert np.allclose(orthogonal_matching_pursuit(signals, atoms, 6).dense(60), expected)


def test_omp_stops_when_nothing_is_left():
    atoms = overcomplete_dct(8, 16)
    signals = torch.stack([3 * atoms[37], torch.zeros(64)])
    for least_gain in (0, 0.1):
        weights = orthogonal_matching_pursuit(signals, atoms, 5, least_gain).dense(256)
        assert (
            torch.allclose(weights @ atoms, signals, atol=1e-4)
            and (weights.abs() > 1e-3).sum() == 1
        )


def test_k_svd_recovers_a_planted_dictionary():
    planted = normalize(torch.randn(50, 20))
    used = torch.rand(1500, 50).argsort(1)[:, :3]
    signals = (torch.randn(1500, 3, 1) * planted[used]).sum(1)
    found = k_svd(signals, normalize(signals[:50]), 3, 50)
    assert ((planted @ found.T).abs().amax(1) > 0.99).sum() >= 43
