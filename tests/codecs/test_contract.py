"""What every codec in the registry promises."""

import dataclasses
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch
from torch._subclasses import FakeTensorMode

import gictorch
from gictorch.codecs.registry import open_codec
from gictorch.io.packing import pack_module
from gictorch.io.picture import Picture
from gictorch.io.shipped import shipped_checkpoints
from gictorch.pictures.encoding import encode_picture
from gictorch.pictures.targets import Target
from gictorch.pictures.workers import Workers
from gictorch.training.objective import batch_loss
from gictorch.training.synthetic import draw_picture
from tests.helpers import bits_of, psnr_of, psnr_of_mean_colour

every_codec = pytest.mark.parametrize("codec", gictorch.list_codecs())
_DESIGNS = {*gictorch.list_codecs(), "gic_v2_r1", "gic_v3_r1", "gic_x_r1", "lvqac_r1"}
every_design = pytest.mark.parametrize("codec", sorted(_DESIGNS))
trained_codecs = pytest.mark.parametrize("codec", sorted(_DESIGNS - {"dcst"}))
# dB on noise, on a grey photograph and on flat colour. Only three codecs can keep all of noise.
_TOP_QUALITY_FLOORS = {
    "dcst": (13, 48, 60),
    "gic_v1": (13, 31, 60),
    "gic_v2": (46, 50, 60),
    "gic_v2_r2": (46, 50, 60),
    "gic_v3": (46, 50, 60),
    "gic_v3_r2": (46, 50, 60),
    "gic_x": (47, 51, 60),
    "ksvd": (18, 40, 60),
    "lvqac": (14, 42, 50),
}


def test_the_seven_codecs_are_listed():
    assert gictorch.list_codecs() == [
        "dcst",
        "gic_v1",
        "gic_v2",
        "gic_v3",
        "gic_x",
        "ksvd",
        "lvqac",
    ]


@every_codec
def test_quality_buys_psnr_with_bytes(codec, photo):
    files = [gictorch.encode(photo, codec, quality) for quality in (0, 2, 5, 8)]
    sizes, psnrs = [len(f) for f in files], [psnr_of(gictorch.decode(f), photo) for f in files]
    assert sizes == sorted(set(sizes)) and (np.diff(psnrs) > 1).all()
    assert psnrs[-1] > 28 and sizes[-1] < photo.size / 8


@every_codec
@pytest.mark.parametrize("pattern", ["checkerboard", "grey stripes"])
@pytest.mark.slow
def test_psnr_never_falls_on_a_pattern(codec, pattern):
    y, x = np.mgrid[:32, :32]
    pixels = np.uint8((x + y) % 2 * 255 if pattern == "checkerboard" else 60 + (x % 3) * 47)
    files = [gictorch.encode(pixels, codec, quality) for quality in (0, 1, 2.2, 2.7, 4, 5, 7)]
    psnrs = [psnr_of(gictorch.decode(data), pixels) for data in files]
    assert psnrs == sorted(psnrs)


@every_codec
@pytest.mark.parametrize("size", [(1, 1), (1, 5000), (70, 1), (2, 3), (65, 127)])
def test_any_size(codec, size):
    ramp = 110 + 20 * np.add.outer(*(np.sin(np.arange(length) / 20) for length in size))
    pixels = np.dstack([ramp, ramp - 30, 220 - ramp]).astype(np.uint8)
    decoded = np.asarray(gictorch.decode(gictorch.encode(pixels, codec, 8)))
    assert decoded.shape == pixels.shape and psnr_of(decoded, pixels) > 40


@pytest.mark.parametrize("codec", sorted({*gictorch.list_codecs(), *_TOP_QUALITY_FLOORS}))
def test_flat_grey_and_noisy_pictures(codec, photo):
    def top_psnr(pixels):
        return psnr_of(gictorch.decode(gictorch.encode(pixels, codec, 10)), pixels)

    on_noise, on_grey, on_flat = _TOP_QUALITY_FLOORS[codec]
    noise = np.random.default_rng(0).integers(0, 256, (40, 56, 3), np.uint8)
    assert top_psnr(noise) > on_noise > psnr_of_mean_colour(noise)
    assert top_psnr(photo[..., :1].repeat(3, 2)) > on_grey
    for colour in (0, 255, (250, 3, 120)):
        assert top_psnr(np.full((40, 56, 3), colour, np.uint8)) > on_flat


@every_codec
def test_grey_comes_back_grey_and_alpha_exactly(codec, photo):
    grey, alpha = photo[..., 1], photo[..., 2]
    in_grey, in_colour = gictorch.encode(grey, codec), gictorch.encode(photo, codec)
    assert gictorch.decode(in_grey).mode == "L" and len(in_grey) < len(in_colour)
    assert psnr_of(gictorch.decode(in_grey), grey) > psnr_of(gictorch.decode(in_colour), photo)
    decoded = gictorch.decode(gictorch.encode(np.dstack([photo, alpha]), codec))
    assert decoded.mode == "RGBA" and np.array_equal(np.asarray(decoded)[..., 3], alpha)


@every_codec
def test_targets_are_met_and_never_exceeded(codec, photo):
    rate = 8 * len(gictorch.encode(photo, codec, bpp=0.4)) / photo[..., 0].size
    assert 0.392 <= rate <= 0.4
    assert 1900 < len(gictorch.encode(photo, codec, max_bytes=2000)) <= 2000
    assert 27 <= psnr_of(gictorch.decode(gictorch.encode(photo, codec, psnr=27)), photo) < 27.2
    with pytest.raises(
        gictorch.GicError, match=r"out of reach: this picture's range is \d+ to \d+"
    ):
        gictorch.encode(photo[:64, :64], codec, max_bytes=10)


@every_codec
def test_tiles_give_the_same_bytes_on_any_threads_and_no_seam(codec, photo):
    def encode(threads):
        picture, workers = Picture(photo), Workers(threads)
        return encode_picture(open_codec(codec), picture, Target(6), None, workers, tile=128)

    data = encode(1)
    assert data == encode(3) and gictorch.info(data)["tiles"] == 6
    whole = np.asarray(gictorch.decode(gictorch.encode(photo, codec, 6)))
    seam = np.s_[:, 118:130]
    assert (
        psnr_of(np.asarray(gictorch.decode(data))[seam], photo[seam])
        > psnr_of(whole[seam], photo[seam]) - 0.7
    )


@every_codec
def test_calls_from_several_threads(codec, photo):
    def round_trip(quality):
        data = gictorch.encode(photo[:96, :96], codec, quality)
        return data, gictorch.decode(data).tobytes()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(round_trip, [3, 7] * 4)) == [round_trip(3), round_trip(7)] * 4


@every_design
@pytest.mark.parametrize("quality", [2, 7])
def test_forward_predicts_the_file(codec, quality, photo, batch):
    data = gictorch.encode(photo, codec, quality)
    with torch.no_grad():
        output = open_codec(codec).module()(batch, quality)
    assert abs(bits_of(output) / 8 - len(data)) < 0.03 * len(data) + 33
    predicted = (255 * output["x_hat"][0]).round().byte().permute(1, 2, 0).numpy()
    assert psnr_of(predicted, photo) == pytest.approx(
        psnr_of(gictorch.decode(data), photo), abs=0.05
    )


@every_design
def test_stages_add_up_to_the_payload(codec, photo):
    about = gictorch.info(gictorch.encode(photo, codec), stages=True)
    assert sum(about["parts"].values()) == about["bytes"] and about["parts"]["container"] <= 24
    assert sum(about["stage_bits"].values()) / 8 == pytest.approx(
        about["parts"]["payload"], rel=0.02
    )


@pytest.mark.parametrize(
    ("codec", "macs", "size"),
    [
        ("gic_v1", 300, 2_000_000),
        ("gic_v2", 1200, 500_000),
        ("gic_v2_r2", 600, 500_000),
        ("gic_v2_r1", 300, 500_000),
        ("gic_v3", 1200, 500_000),
        ("gic_v3_r2", 600, 500_000),
        ("gic_v3_r1", 300, 500_000),
        ("gic_x", 1200, 4_000_000),
        ("gic_x_r1", 1000, 4_000_000),
        ("ksvd", 300, 4_000_000),
        ("lvqac", 10_000, 4_000_000),
        ("lvqac_r1", 10_000, 4_000_000),
    ],
)
def test_decoder_budgets(codec, macs, size, photo):
    counted = gictorch.info(gictorch.encode(photo, codec, 5), stages=True)["macs_per_pixel"]
    assert macs / 20 < counted <= macs  # a count that misses most of the work meets any budget
    assert shipped_checkpoints()[codec].stat().st_size <= size


@every_codec
def test_weights_survive_a_trip_through_the_module(codec):
    opened = open_codec(codec)
    again = dataclasses.replace(opened.checkpoint, arrays=pack_module(opened.module()))
    assert again.model_id == opened.checkpoint.model_id


@trained_codecs
def test_every_parameter_gets_a_gradient(codec, batch):
    model = open_codec(codec).module().train()
    pixels = 255 * torch.cat([batch, batch.flip(1, 2), (4 * batch.flip(3)) % 1])
    if codec == "gic_x":  # only text reaches the palette's network
        text = draw_picture("small text", 96, 64, np.random.default_rng(1))
        pixels[2, :, :64, :96] = torch.from_numpy(text.copy()).permute(2, 0, 1)
    decoded, bits = model.code(pixels, [8, 4, 6], {})
    ((decoded - pixels).square().sum() / 100 + sum(part.sum() for part in bits.values())).backward()
    silent = [
        name
        for name, parameter in model.named_parameters()
        if parameter.grad is None or not (parameter.grad.isfinite().all() and parameter.grad.any())
    ]
    assert not silent


@trained_codecs
def test_ssimulacra2_is_a_loss(codec, batch):
    model, pixels = open_codec(codec).module().train(), 255 * batch[..., :64, :64]
    coded = model.code(pixels, [4], {})
    losses = [
        batch_loss(model, coded, pixels, [4], name)["loss"] for name in ("mse", "ssimulacra2")
    ]
    assert 0.3 < losses[1] / losses[0] < 3
    (losses[1] - losses[0]).backward()
    size = torch.nn.utils.get_total_norm([p.grad for p in model.parameters() if p.grad is not None])
    assert size.isfinite() and size > 1e-3


@trained_codecs
@pytest.mark.slow
def test_steps_on_the_rate_alone_shrink_real_files(codec, batch):
    model, x = gictorch.load(codec, 6).train(), batch[..., :128, :128]
    before = len(model.compress(x)["strings"][0][0])
    adam = torch.optim.Adam(model.parameters(), 1e-3)
    for _ in range(10):
        adam.zero_grad()
        bits_of(model(x)).backward()
        adam.step()
    assert len(model.compress(x)["strings"][0][0]) < before


def _moved(value, move):
    if isinstance(value, torch.Tensor):
        return move(value)
    if isinstance(value, dict):
        return {key: _moved(item, move) for key, item in value.items()}
    if dataclasses.is_dataclass(value):
        return type(value)(**_moved(vars(value), move))
    if isinstance(value, list | tuple):
        items = [_moved(item, move) for item in value]
        return type(value)(*items) if hasattr(value, "_fields") else type(value)(items)
    return value


def _can_fake_cuda():
    try:
        with FakeTensorMode():
            torch.empty(2, 2, device="cuda")[:, 0]
    except (RuntimeError, AssertionError):
        return False
    return True


@pytest.mark.skipif(not _can_fake_cuda(), reason="this torch needs a driver to fake CUDA tensors")
@every_codec
@pytest.mark.parametrize("training", [False, True])
@pytest.mark.slow
def test_no_tensor_is_left_on_the_cpu(codec, training, batch):
    """Fake CUDA tensors raise when they meet a real CPU one."""
    model, decisions = open_codec(codec).module().train(training), {}
    x = batch[..., :64, :96].contiguous()
    with torch.no_grad():
        model(x, 7, decisions)
        with FakeTensorMode(allow_non_fake_inputs=True):

            def move(tensor):
                return torch.empty(tensor.shape, dtype=tensor.dtype, device="cuda")

            weights = _moved(dict([*model.named_parameters(), *model.named_buffers()]), move)
            output = torch.func.functional_call(
                model, weights, (move(x), 7, _moved(decisions, move))
            )
    assert {t.device.type for t in (output["x_hat"], *output["likelihoods"].values())} == {"cuda"}
