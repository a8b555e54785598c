"""LVQAC's parts do what they are for, and lvqac's layers are exact."""

import dataclasses

import pytest
import torch

from gictorch.codecs.lvqac import Lvqac, LvqacModel, LvqacOptions, thumbnail
from gictorch.codecs.lvqac.lapped import Lapped
from gictorch.codecs.lvqac.pooled import PooledCoder
from gictorch.codecs.lvqac.symbols import PointCoder, Symbols
from gictorch.codecs.registry import open_codec
from gictorch.entropy.range_coder import finish_encoding, new_decoder, new_encoder
from gictorch.errors import OptionError
from gictorch.fitting.statistics import fit_round
from gictorch.io.checkpoints import Checkpoint
from gictorch.io.packing import pack_module
from gictorch.quantizers import ContextCompander, Lattice
from gictorch.quantizers.companding import inverse_a_law
from gictorch.training.options import load_recipe

RATE_WEIGHT = 0.12


def residuals(count=48_000, width=1):
    """Gaussian, with scales from far below a step to several steps, in no order."""
    log_scales = 6 * torch.rand(1, count // width, width) - 4
    return torch.randn_like(log_scales) * log_scales.exp2(), log_scales


def pooled(**options):
    return PooledCoder(LvqacOptions(revision=2, **options)).eval()


def count_symbols(coder, *inputs):
    for number in range(1000, 1003):
        fit_round(coder, [(0, lambda: coder(*inputs))], 1, number, 0)


CODERS = {
    "fixed vectors": lambda: PointCoder(Lattice("diamond", 8)).eval(),
    "pooled": pooled,
    "pooled, by cost": lambda: pooled(rate_distortion=True),
}
every_coder = pytest.mark.parametrize("make", CODERS.values(), ids=CODERS)


def test_the_coset_flag_starts_free_where_the_scale_is_small():
    zeros = torch.zeros(1, 100, 8)
    assert PointCoder(Lattice("diamond", 8)).eval()(zeros, zeros - 4)[2].mean() < 0.01


@every_coder
def test_a_fit_counts_the_cosets_that_are_sent(make):
    coder = make()
    halves = torch.full([1, 4000 // coder.width, coder.width], 2.6)
    before = coder(halves, 0 * halves + 2)
    count_symbols(coder, halves, 0 * halves + 2)
    assert before[1].cosets.all() and coder.cosets.bits()[before[1].scales.max(), 1] < 0.05


@every_coder
def test_training_passes_on_the_point_that_it_pays_for(make):
    coder = make()
    inputs = [part + 1 for part in residuals(width=coder.width)]
    (hard, sent, bits), (values, _, paid) = coder(*inputs), coder.train()(*inputs)
    assert 0.1 < sent.cosets.float().mean() < 0.6
    assert torch.allclose(values, hard.float(), atol=1e-3) and torch.allclose(paid, bits)


@pytest.mark.parametrize("make", [CODERS["fixed vectors"], pooled])
def test_a_shifted_vector_learns_from_its_own_point_and_not_from_noise(make):
    coder = make().train()
    values = torch.full([1, 64 // coder.width, coder.width], 1.6, requires_grad=True)
    _, sent, bits = coder(values, torch.ones_like(values))
    (slopes,) = torch.autograd.grad(bits.sum(), values)
    assert sent.cosets.all() and slopes.min() > 0 and slopes.std() < 1e-6


@pytest.mark.parametrize("by_cost", [False, True])
def test_the_pooled_lattice_beats_the_scalar_grid(by_cost):
    def cost(lattice):
        coder = pooled(lattice=lattice, companding=False, rate_distortion=by_cost)
        count_symbols(coder, *seen)
        values, _, bits = coder(*unseen)
        return (values - unseen[0]).square().sum() / RATE_WEIGHT + bits.sum(), bits.sum()

    seen, unseen = residuals(400_000), residuals()
    (scalar, bits), (lattice, _) = cost(False), cost(True)
    assert (scalar - lattice) / bits > 0.02


@pytest.mark.parametrize("dim", [1, 5, 8])
def test_pooled_latents_come_back_and_cost_what_was_said(dim):
    coder, (values, log_scales) = pooled(lattice_dim=dim, rate_distortion=True), residuals()
    values[0, :4, 0] = torch.tensor([1e9, -1e9, 40, -1])
    _, sent, bits = coder(values, log_scales)
    tables, encoder = coder.integer_tables(), new_encoder(values.numel())
    coder.code(encoder, tables, *(part.numpy().copy() for part in sent))
    data, read = finish_encoding(encoder), Symbols(sent.scales, 0 * sent.cosets, 0 * sent.integers)
    coder.code(new_decoder(data), tables, *(part.numpy() for part in read))
    assert all(map(torch.equal, read, sent))
    assert 8 * len(data) == pytest.approx(bits.sum().item(), rel=0.003)


def test_companding_has_a_gradient_for_small_residuals_and_inverts():
    compander, points = ContextCompander(1), torch.tensor([-2, -0.5, 0, 0.5, 1, 3.5])
    contexts = torch.zeros(6).long()
    compander.expand(points[:1], contexts[:1]).backward()
    assert compander.log_strengths.weight.grad.item() == pytest.approx(-1, abs=0.01)
    compander.log_strengths.weight.data.fill_(0.5)
    expanded = compander.expand(points, contexts).detach()
    assert expanded[3] < 0.47 and expanded[5] == pytest.approx(4.75)
    assert torch.allclose(compander.compress(expanded, contexts), points, atol=1e-3)


def test_no_stored_strength_expands_a_point_to_near_a_tie():
    strengths = (torch.arange(257).double() / 256).exp()[:, None]
    expanded = 1024 * inverse_a_law(torch.arange(4100).double() / 2, strengths)
    assert (expanded % 1 - 0.5).abs().min() > 1e-4


@pytest.mark.parametrize("stride", [2, 4])
def test_the_lapped_start_overlaps_and_inverts(stride, batch):
    transform = Lapped(3, 3 * stride**2, stride, 0).fit(batch)
    assert torch.allclose(transform.inverse(transform(batch)), batch, atol=1e-4)
    inside = slice(stride // 2, -stride // 2)
    own_block = transform.synthesis[..., inside, inside].square().sum((1, 2, 3))
    assert (own_block < 0.999).all()


def test_the_thumbnail_keeps_flat_colour():
    pixels = torch.tensor([250.0, 3, 120]).view(1, 3, 1, 1).expand(1, 3, 128, 192)
    differences = thumbnail.shrink(pixels, [640])
    assert differences.count_nonzero() == 3
    assert (thumbnail.enlarge(differences, [640]) - pixels).abs().max() < 0.2


@pytest.mark.parametrize("recipe", ["lvqac", "lvqac_minnen_checkerboard"])
def test_decoded_latents_do_not_depend_on_the_order_of_sums(recipe, batch, monkeypatch):
    options = dataclasses.replace(load_recipe(recipe).model, channels=8, latents=40)
    model = LvqacModel(options)
    model.latent_coder.compander.log_strengths.weight.data.uniform_()
    codec = Lvqac(Checkpoint("lvqac", dataclasses.asdict(options), pack_module(model)))
    with torch.no_grad():
        expected = codec.model.analyse(255 * batch, [640])[0]
        linear = torch.nn.functional.linear
        monkeypatch.setattr(
            torch.nn.functional, "linear", lambda x, w, b: linear(x.flip(-1), w.flip(-1), b)
        )
        assert expected.std() > 0.3
        assert torch.equal(codec.model.analyse(255 * batch, [640])[0], expected)


def test_released_settings_and_runs_keep_the_first_revision():
    assert load_recipe("lvqac", ["context=autoregressive"]).name == "lvqac_r1"
    assert load_recipe("lvqac", ["latents=64", "lattice_dim=4"]).model.lapped
    stored = open_codec("lvqac_r1").checkpoint.options
    assert load_recipe("lvqac", resumed=stored).name == "lvqac_r1"
    assert load_recipe("lvqac_minnen_checkerboard", resumed=stored).model.revision == 1


@pytest.mark.parametrize(
    "options",
    [{"architecture": "lapped", "revision": 2}, {"context": "nested"}, {"rate_distortion": True}],
)
def test_options_that_do_not_go_together_are_refused(options):
    with pytest.raises(OptionError, match=r"model\."):
        LvqacOptions(**options)
