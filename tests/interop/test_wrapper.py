"""The model that `gictorch.load` gives, under what people do to torch modules."""

import copy
import importlib
import io

import pytest
import torch

import gictorch
from gictorch.codecs.registry import open_codec
from gictorch.io.packing import pack_module
from tests.helpers import bits_of
from tests.small import TRAINED


@pytest.fixture
def x(batch):
    return batch[..., 64:128, 64:128]


def _fused_step(model):
    for weight in model.parameters():
        weight.grad = torch.randn_like(weight)
    torch.optim.Adam(model.parameters(), 0.004, fused=True).step()
    return model


def _through_data(model):
    for weight in model.parameters():
        weight.data.copy_(0.9 * weight.data)
    return model


def _then_copied(model):
    return copy.deepcopy(_fused_step(model))


def _then_pickled(model):
    torch.save(_fused_step(model), file := io.BytesIO())
    return torch.load(io.BytesIO(file.getvalue()), weights_only=False)


@pytest.mark.parametrize("change", [_fused_step, _through_data, _then_copied, _then_pickled])
@pytest.mark.parametrize("codec", ["gic_v2", "gic_v2_r1", "gic_x"])
def test_changed_weights_are_the_ones_used(codec, change, x, tmp_path):
    with torch.no_grad():
        model = gictorch.load(codec)
        model(x), model.compress(x)  # to fill every cache
        model = change(model)
        fresh = gictorch.load(codec)
        fresh.load_state_dict(model.state_dict())
        torch.testing.assert_close(model(x), fresh(x), atol=0, rtol=0)
    assert model.update() and not model.update()
    torch.testing.assert_close(
        model.checkpoint().arrays, pack_module(model.network), atol=0, rtol=0
    )
    model.checkpoint().save(tmp_path / "mine")
    ((data,),) = model.compress(x)["strings"]
    assert data == gictorch.encode(x, checkpoint=tmp_path / "mine") != gictorch.encode(x, codec)


def test_a_copy_is_no_change():
    assert not copy.deepcopy(gictorch.load("gic_v2")).update()


@pytest.mark.parametrize("codec", gictorch.list_codecs())
@pytest.mark.parametrize("scale", [255, -1, float("nan"), float("inf")])
def test_bad_samples_get_the_error_of_encode(codec, scale, x):
    bad, model = x * scale, gictorch.load(codec)
    with pytest.raises(gictorch.GicError) as expected:
        gictorch.encode(bad, codec)
    for call in (model.compress, model, lambda bad: model.train()(bad)):
        with pytest.raises(gictorch.GicError) as found:
            call(bad)
        assert str(found.value) == str(expected.value)


@pytest.mark.parametrize("codec", ["dcst", "gic_v1", "gic_v2", "gic_v3", "gic_x", "ksvd"])
def test_a_training_step_checks_the_pixels_that_it_brings_to_the_host(codec, x):
    with pytest.raises(gictorch.GicError, match="NaN"):
        open_codec(codec).module().train().code(x * torch.nan, [5.0], {})


def test_small_overshoots_are_fine(x):
    model, over = gictorch.load("gic_v2"), 1.4 * (x - x.min()) / (x.max() - x.min()) - 0.2
    assert model.compress(over) == model.compress(over.clamp(0, 1))
    assert bits_of(model.train()(over)).isfinite()


@pytest.mark.parametrize("codec", TRAINED)
def test_a_replica_of_data_parallel_trains_the_original(codec, x, monkeypatch):
    replicating = importlib.import_module("torch.nn.parallel.replicate")

    def on_the_cpu(tensors, devices, detach=False):
        return [[t.detach() if detach else t.clone() for t in tensors] for _ in devices]

    monkeypatch.setattr(replicating, "_broadcast_coalesced_reshape", on_the_cpu)
    model, gradients = gictorch.load(codec).train(), []
    for runner in (replicating.replicate(model, [0, 1])[1], model):
        torch.manual_seed(0)
        model.zero_grad()
        output = runner(x)
        (bits_of(output) + output["x_hat"].sum()).backward()
        gradients.append([w.grad for w in model.network.parameters() if w.grad is not None])
    assert gradients[0]
    torch.testing.assert_close(*gradients)


@pytest.mark.parametrize("codec", gictorch.list_codecs())
def test_half_precision_rounds_no_weight(codec, x):
    model = gictorch.load(codec).half()
    packed = model.compress(x.half())
    assert packed["strings"] == [[gictorch.encode(x, codec)]] and not model.update()
    assert model.decompress(**packed)["x_hat"].dtype == model(x.half())["x_hat"].dtype == torch.half
    assert model.float()(x)["x_hat"].dtype == torch.float32
