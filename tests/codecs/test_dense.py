"""The dense cascade's integer decoder against its torch model, and that model's static shapes."""

import numpy as np
import pytest
import torch
from torch._dynamo.testing import CompileCounter

import gictorch
from gictorch.codecs.cascade.dense.model import bands
from gictorch.codecs.cascade.dense.model.coder import Tokens
from gictorch.codecs.gic_v3.joint import Layer
from gictorch.codecs.registry import build_codec, open_codec
from gictorch.quantizers import anneal
from gictorch.training.options import load_recipe, trainable_class
from gictorch.training.refine import static_parts
from gictorch.transforms import Saab
from tests.conformance.wide_weights import wide_checkpoint
from tests.helpers import bits_of, psnr_of


def assert_integers_follow_the_floats(codec, pixels, quality):
    data = gictorch.encode(pixels, codec, quality)
    with torch.no_grad():
        output = open_codec(codec).model(torch.tensor(pixels).permute(2, 0, 1)[None] / 255, quality)
    expected = (255 * output["x_hat"][0]).round().byte().permute(1, 2, 0).numpy()
    assert psnr_of(gictorch.decode(data), expected) > 50
    spent = sum(gictorch.info(data, stages=True)["stage_bits"].values())
    assert spent == pytest.approx(float(bits_of(output)), rel=0.01, abs=4)


@pytest.mark.parametrize("quality", [0, 5, 10])
@pytest.mark.parametrize("content", ["face", "black and white"])
def test_one_layer(content, quality, photo):
    squares = np.random.default_rng(0).integers(0, 2, (21, 25, 3)).repeat(5, 0).repeat(3, 1)
    pixels = photo[:101, :75] if content == "face" else np.uint8(255 * squares)
    assert_integers_follow_the_floats("gic_v2", pixels, quality)


@pytest.mark.parametrize("quality", [4, 9])
@pytest.mark.parametrize("grids", [(0, 0), (0, 0, 0), (2, 1, 0), (2, 1)])
def test_later_layers(grids, quality, photo, monkeypatch):
    model = open_codec("gic_v3").model
    code = model.step_codes([quality])[0]
    plan = [Layer(grid, code << (len(grids) - n)) for n, grid in enumerate(grids, 1)]
    monkeypatch.setattr(model, "joint_layers", lambda quality: plan)
    assert_integers_follow_the_floats("gic_v3", photo[:101, :75], quality)


@pytest.mark.filterwarnings("ignore::gictorch.GicWarning")
def test_the_start_of_a_later_layer_does_not_spoil_the_picture(photo):
    data = gictorch.encode(photo, "gic_v3", 5, rate_control="embedded")
    bits = gictorch.info(data, stages=True)["stage_bits"]
    end = len(data) - int(sum(bits[name] for name in bits if name.startswith("layer 2")) / 8)
    cuts = [gictorch.decode(data[: end + more], partial=True) for more in range(0, 60, 6)]
    assert min(psnr_of(cut, photo) for cut in cuts) > psnr_of(cuts[0], photo) - 0.15


def test_only_the_picture_that_is_shown_is_filtered(photo):
    calls = []
    with open_codec("gic_v3").model.filter.register_forward_hook(lambda *_: calls.append(1)):
        data = gictorch.encode(photo, "gic_v3", 5, rate_control="embedded")
        assert not calls
        gictorch.decode(data)
    assert len(calls) == 1


@pytest.mark.parametrize("control", ["joint", "embedded"])
def test_bands_make_the_file_that_whole_planes_do(control, photo, monkeypatch):
    tall, heights = np.tile(photo[:, :37], (3, 1, 1))[:-3], set()
    whole = gictorch.encode(tall, "gic_v3", 6, rate_control=control)
    monkeypatch.setattr(bands, "MOST_PLACES", 1000)
    finest = open_codec("gic_v3").model.planes.cascades["P"].levels[0]
    with finest.register_forward_pre_hook(lambda _, given: heights.add(given[0].shape[2])):
        banded = gictorch.encode(tall, "gic_v3", 6, rate_control=control)
    assert max(heights) == 80 and len(banded) == pytest.approx(len(whole), abs=2)
    assert psnr_of(gictorch.decode(banded), gictorch.decode(whole)) > 60


@pytest.mark.parametrize(
    ("width", "control", "tiles"),
    [(1536, "embedded", 1), (2200, "embedded", 3), (2200, "joint", 2)],
)
def test_large_embedded_files_have_smaller_tiles(width, control, tiles, photo):
    wide = np.tile(photo[:16], (1, 9, 1))[:, :width]
    data = gictorch.encode(wide, "gic_v3", 6, rate_control=control)
    assert gictorch.info(data)["tiles"] == tiles and psnr_of(gictorch.decode(data), wide) > 30


@pytest.mark.parametrize("quality", [2, 8])
def test_tools_of_odd_sizes_and_random_weights(quality, photo, batch):
    codec = build_codec(wide_checkpoint("gic_v2_tools"))
    with torch.no_grad():
        output = codec.model(batch[..., :101, :75], quality)
    stream = b"".join(codec.encode_tile(photo[:101, :75], quality))
    assert 8 * len(stream) == pytest.approx(float(bits_of(output)), rel=0.01, abs=100)
    expected = (255 * output["x_hat"][0]).round().byte().permute(1, 2, 0).numpy()
    assert psnr_of(codec.decode_tile(stream, expected.shape), expected) > 50


@pytest.mark.parametrize("is_on", [False, True])
def test_the_context_gradient_counts_later_bits_and_spares_small_vectors(is_on):
    options = load_recipe("gic_v2", [f"context_gradient={str(is_on).lower()}"]).model
    cascade = trainable_class("gic_v2").new_module(options).train().planes.cascades["P"]
    coder, tokens = cascade.levels[0].coder, Tokens(cascade.points, cascade.points.token_bits())
    vectors, start = torch.zeros(1, 3, 1, 4), torch.ones(1, 16, 1, 4)
    vectors[0, 0, 0, 0], vectors[0, 0, 0, 3] = 1.4, 0.1
    symbols = coder.choose(vectors.requires_grad_(), None, start, tokens)
    bits = coder(vectors, None, start, tokens, symbols).bits[0, 0, 0]
    (slopes,) = torch.autograd.grad(bits[1] + bits[3], vectors)
    assert (slopes[0, 0, 0, [0, 3]] != 0).tolist() == [is_on, not is_on]


def test_saab_kernels_in_integers():
    saab = Saab()
    saab.axes.data = torch.randn(2, 3).half().float()
    assert np.abs(saab.integer_kernels(12) - 4096 * saab.kernels().detach().numpy()).max() < 0.51


def test_the_rates_gradient_follows_the_skip_flags(batch):
    def slope(model):
        pixels = batch[..., :64, :64].clone().requires_grad_()
        bits_of(model(pixels, 5)).backward()
        return pixels.grad

    anneal(model := open_codec("gic_v2").module().train(), 0, 1e4)
    before = slope(model)
    model.planes.cascades["P"].levels[0].coder.contexts.flag.bias.data -= 6
    assert (slope(model) - before).norm() > 0.2 * before.norm()


def test_a_cascade_compiles_to_one_graph_for_any_pictures_qualities_and_hardness(batch):
    model = trainable_class("gic_v2").new_module(load_recipe("gic_v2", ["levels=1"]).model).train()
    static_parts(model)[0].compile(
        backend=(counter := CompileCounter()), fullgraph=True, dynamic=False
    )
    for number, quality in enumerate((2, 5, 8)):
        anneal(model, torch.tensor(number / 3))
        model.code(255 * batch[:, :1, number : number + 16, :16], [quality], {})
    assert counter.frame_count == 1
