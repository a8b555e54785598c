import numpy as np
import pytest
import torch

from gictorch.transforms import fixed_point, lanczos
from gictorch.transforms.blocking import from_blocks, to_blocks
from gictorch.transforms.colour import Colour, fit_colour
from gictorch.transforms.float_kernels import can_fuse
from gictorch.transforms.pca2d import TwoDirectionalPCA, visual_weights
from gictorch.transforms.post_filter import PostFilter
from gictorch.transforms.predictor import LevelPredictor
from gictorch.transforms.saab import Saab, plan_tree


def test_pqr_is_orthonormal_compacts_energy_and_survives_its_bytes(photo):
    colour = fit_colour(photo)
    assert np.allclose(colour.analysis() @ colour.synthesis(), np.eye(3))
    energies = (np.diff(photo.astype(float), axis=0) @ colour.analysis().T).var((0, 1))
    assert energies[0] > 0.95 * energies.sum() and Colour.from_bytes(colour.to_bytes(), 3) == colour


def test_saab_inverts_and_orders_its_channels(batch):
    planes = batch[:, :1, :101, :77]
    saab = Saab().fit(planes)
    assert torch.allclose(saab.inverse(saab(planes), (101, 77)), planes, atol=1e-5)
    energies = saab(planes).square().sum((0, 2, 3))
    assert energies[3] > energies[0] > energies[1] > energies[2]


def test_a_count_or_an_energy_share_sends_channels_deeper(batch):
    planes = batch[:, :1] - batch.mean()
    assert plan_tree(planes, 3, 1, 0) == ("", "d", "dd")
    assert len(plan_tree(planes, 3, 2, 0)) == 5 < len(plan_tree(planes, 3, 1, 0.999))


def test_lanczos_keeps_smooth_planes_and_doubles_exactly():
    wave = torch.sin(torch.arange(63) / 5)[:, None] * torch.cos(torch.arange(80) / 7)
    again = lanczos.double(lanczos.halve(wave[None, None]), wave.shape)[0, 0]
    assert (again - wave)[6:-6, 6:-6].abs().max() < 0.02
    whole = torch.randint(-16384, 16384, (1, 1, 20, 30))
    single, double = (
        lanczos.double(p, (39, 60), whole=True) for p in (whole.float(), whole.double())
    )
    with torch.inference_mode():
        fused = lanczos.double(whole.float(), (39, 60), whole=True)
    assert torch.equal(single.double(), double) and torch.equal(fused, single)


def test_blocks_round_trip(batch):
    assert torch.equal(
        from_blocks(to_blocks(batch[..., :21, :30], 8), 21, 30), batch[..., :21, :30]
    )


def test_the_regressed_inverse_beats_the_transpose(batch):
    blocks = to_blocks(255 * batch[:, :1] - 128, 8).unflatten(-1, (8, 8))
    pca = TwoDirectionalPCA()
    kernels = pca.choose(blocks)
    assert torch.allclose(pca.inverse(pca(blocks, kernels), kernels), blocks, atol=1e-2)
    quantised = (pca(blocks, kernels) / 50).round() * 50
    both = kernels, pca.regress_inverse(blocks, quantised, kernels)
    plain, regressed = ((pca.inverse(quantised, k) - blocks).square().mean() for k in both)
    assert regressed < plain


def test_visual_weights_of_the_dct_are_near_the_thesis_table():
    table = 16 * visual_weights(torch.tensor(fixed_point.dct_matrix(8)).expand(2, 8, 8))
    assert table[0, :4].round().tolist() == [16] * 4 and 80 < table[7, 7] < 140


def test_inference_mode_alone_selects_the_fused_kernels():
    """Otherwise the tests of fused kernels would compare one form with itself."""
    with torch.inference_mode():
        assert can_fuse(torch.zeros(1))
    with torch.no_grad():
        assert not can_fuse(torch.zeros(1))


@pytest.mark.parametrize("size", [(1, 1), (5, 16), (19, 37)])
@pytest.mark.parametrize(
    "make", [PostFilter, lambda: LevelPredictor(5, 6), lambda: LevelPredictor(3, 0)]
)
def test_fused_kernels_match_their_torch_forms(make, size):
    module, planes = make(), torch.randn(2, 1, *size)
    for parameter in module.parameters():
        torch.nn.init.normal_(parameter, std=0.5)
    with torch.inference_mode():
        fused = module(planes)
    assert torch.allclose(fused, module(planes), atol=1e-4)


def test_integer_powers():
    assert np.abs(fixed_point.FALLING - 2 ** (15 - np.arange(241) / 16)).max() < 1
