"""`analyse`, `synthesise`, and fresh weights."""

import pytest
import torch

import gictorch

CODECS = ["gic_v1", "gic_v2", "gic_v3", "lvqac", "lvqac_r1"]


@pytest.fixture
def x(batch):
    return torch.cat([batch[..., :45, :71], batch[..., 100:145, 120:191]])


@pytest.mark.parametrize("channels", [3, 1])
@pytest.mark.parametrize("codec", CODECS)
def test_latents_give_the_pictures_of_the_forward_pass(codec, channels, x):
    model, x = gictorch.load(codec, 6), x[:, :channels]
    with torch.no_grad():
        latents, expected = model.analyse(x), model(x)["x_hat"]
        assert (model.synthesise(latents).clamp(0, 1) - expected).abs().max() < 0.52 / 255
        alone = model.synthesise({name: own[1:].clone() for name, own in latents.items()})
    assert (alone.clamp(0, 1) - expected[1:]).abs().max() < 0.6 / 255


@pytest.mark.parametrize(
    ("codec", "shapes"),
    [
        ("gic_v2", {"level 1": (9, 23, 36), "level 5": (9, 2, 3), "top": (3, 2, 3), "step": ()}),
        ("gic_v1", {"level 1": (3, 45, 71), "level 6": (3, 2, 3), "colour": (3, 4)}),
        ("lvqac", {"y": (112, 8, 16), "hyper": (3, 1, 2), "shape": (3,)}),
    ],
)
def test_the_documented_shapes(codec, shapes, x):
    latents = gictorch.load(codec, 4).analyse(x)
    assert {name: latents[name].shape[1:] for name in shapes} == shapes
    assert codec != "gic_v2" or 0.5 < (latents["level 1"] == 0).float().mean() < 1


@pytest.mark.parametrize("training", [False, True])
@pytest.mark.parametrize("codec", CODECS[:4])
def test_gradients_reach_the_picture_and_the_weights(codec, training, x):
    model = gictorch.load(codec, 6).train(training)
    model.synthesise(model.analyse(x.requires_grad_())).square().mean().backward()
    assert x.grad.isfinite().all() and x.grad.abs().sum() > 0
    assert any(p.grad is not None and p.grad.any() for p in model.parameters())


@pytest.mark.parametrize(
    ("codec", "name"), [("gic_v2", "level 2"), ("gic_v1", "level 2"), ("lvqac", "y")]
)
def test_the_gradient_of_a_latent_predicts_its_effect(codec, name, x):
    model = gictorch.load(codec, 6).requires_grad_(False)
    latents, weights = model.analyse(x), torch.randn_like(x)

    def measure(values):
        return (model.synthesise(latents | {name: values}).double() * weights).sum()

    (slope,) = torch.autograd.grad(measure(values := latents[name].requires_grad_()), values)
    nudge = slope.sign() * (1 if codec == "gic_v1" else 0.002)
    found = (measure(values + nudge) - measure(values - nudge)) / 2
    assert found.item() == pytest.approx((slope * nudge).sum().item(), rel=0.02)


def test_wrong_latents_and_codecs_without_any_are_named(x):
    latents = (model := gictorch.load("gic_v2")).analyse(x)
    with pytest.raises(gictorch.GicError, match="lack the tensor 'top'"):
        model.synthesise({name: own for name, own in latents.items() if name != "top"})
    with pytest.raises(gictorch.GicError, match=r"'level 1' must be \(2, 9, 23, 36\)"):
        model.synthesise(latents | {"level 1": latents["level 2"]})
    for codec in ("gic_x", "gic_v2_r1"):
        with pytest.raises(gictorch.GicError, match="no dense latents"):
            gictorch.load(codec).analyse(x)


@pytest.mark.parametrize("codec", [*sorted({*gictorch.list_codecs()} - {"dcst"}), "gic_v1_paper"])
def test_fresh_weights_train_and_make_files(codec, x):
    model = gictorch.load(codec, 5, pretrained=False)
    if codec != "gic_v1_paper":
        assert model.checkpoint().model_id != gictorch.load(codec).checkpoint().model_id
    decoded = model.decompress(model.compress(x)["strings"])["x_hat"]
    assert (decoded - model(x)["x_hat"]).square().mean() < 2e-3
    (model.train()(x)["x_hat"] - x).square().mean().backward()
    assert all(p.grad.isfinite().all() for p in model.parameters() if p.grad is not None)
