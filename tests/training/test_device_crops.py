"""Crops, colours and pools that are made on a device are those that the host would make."""

import numpy as np
import pytest
import torch
from PIL import Image
from scipy.fft import dctn

from gictorch.evaluation.datasets import sample_files
from gictorch.io.images import read_picture
from gictorch.training.data import Batches, random_crop, training_pictures
from gictorch.training.device.crops import Crops, _shrunk
from gictorch.training.device.stock import Stock
from gictorch.training.objective import batch_loss, scaled_loss
from gictorch.training.options import DataOptions, load_recipe
from gictorch.training.sources import Source
from gictorch.training.state import State
from gictorch.training.synthetic import KINDS, draw_picture
from gictorch.transforms.colour import fit_colour
from gictorch.transforms.colour_fit import ColourFit
from tests.device.steps import filled_pool, new_model
from tests.small import ONE_QUALITY, flags, small_run, small_settings

CPU = torch.device("cpu")


def _drawn(files, settings):
    recipe = load_recipe("gic_v2", f"levels=1 synthetic=0 {settings}".split())
    with filled_pool(recipe, CPU, files) as pool:
        return Crops(pool, new_model(recipe, CPU))()


def _crops(pixels, folder, settings):
    Image.fromarray(pixels).save(folder / "a.png")
    return _drawn([folder / "a.png"], settings).pixels.permute(0, 2, 3, 1).int().numpy()


def _ramps(height, width):
    y, x = np.mgrid[:height, :width]
    return np.uint8(np.dstack([3 * x, 3 * y, 0 * x]))


def test_plain_crops_are_every_window_and_its_mirror(tmp_path):
    picture = _ramps(18, 19)
    crops = _crops(picture, tmp_path, "crop=16 batch=400 data.augment=false")
    windows = [picture[y : y + 16, x : x + 16] for y in range(3) for x in range(4)]
    expected = {own.astype(np.int32).tobytes() for w in windows for own in (w, w[:, ::-1])}
    assert {crop.tobytes() for crop in crops} == expected


def test_a_small_picture_is_reflected_as_on_the_host(tmp_path):
    picture, random = _ramps(5, 16), np.random.default_rng(0)
    expected = {random_crop(picture, 16, random).astype(np.int32).tobytes() for _ in range(20)}
    crops = _crops(picture, tmp_path, "crop=16 batch=20 data.augment=false")
    assert {crop.tobytes() for crop in crops} == expected


def test_augmented_crops_come_in_every_orientation_and_at_several_scales(tmp_path):
    crops = _crops(_ramps(80, 70), tmp_path, "crop=32 batch=400")
    slopes = [np.array([c[16, 24] - c[16, 8], c[24, 16] - c[8, 16]])[:, :2] / 48 for c in crops]
    assert len({np.sign(slope.round()).astype(int).tobytes() for slope in slopes}) == 8
    scales = np.abs(slopes).max((1, 2))
    assert scales.min() == 1 and 1.9 < scales.max() < 2.05 and 0.3 < (scales > 1).mean() < 0.47


def test_shrinking_is_pillows(photo):
    windows = torch.tensor(photo[50:114, 100:164]).permute(2, 0, 1).float().expand(4, -1, -1, -1)
    used = [32, 33, 47, 64]
    for side, ours in zip(used, _shrunk(windows, torch.tensor(used), 32)):
        window = Image.fromarray(photo[50:, 100:][:side, :side])
        theirs = np.asarray(window.resize((32, 32), Image.Resampling.LANCZOS))
        errors = np.abs(ours.permute(1, 2, 0).numpy() - theirs)
        assert errors.max() <= (side > 32) and errors.mean() < 0.01


def test_generated_and_jpeg_crops_keep_their_share_and_their_grid(tmp_path, photo):
    def zeros(share):
        crops = _crops(photo, tmp_path, f"crop=64 batch=16 steps=1 jpeg={share}")
        blocks = (crops @ [0.299, 0.587, 0.114]).reshape(-1, 8, 8, 8, 8)
        return (abs(dctn(blocks, axes=(2, 4), norm="ortho")) < 1).mean()

    assert zeros(1) > zeros(0) + 0.15
    grey = np.full((16, 16, 3), 128, np.uint8)
    crops = _crops(grey, tmp_path, "crop=16 batch=400 steps=1 synthetic=0.25")
    assert (crops != 128).any((1, 2, 3)).mean() == pytest.approx(0.25, abs=0.06)


@pytest.mark.parametrize("side", [16, 192, 500])
def test_the_colours_are_those_of_files(side):
    random = np.random.default_rng(side)
    crops = [random_crop(read_picture(path).rgb(), side, random) for path in sample_files()]
    crops += [draw_picture(kind, side, side, random) for kind in KINDS]
    crops += [0 * crops[0], crops[0][..., :1].repeat(3, 2), crops[1] * np.uint8([0, 0, 1])]
    rotations, means = ColourFit()(torch.tensor(np.stack(crops)).permute(0, 3, 1, 2).float())
    colours = list(map(fit_colour, crops))
    assert means[..., 0].tolist() == [list(colour.mean) for colour in colours]
    assert np.abs(rotations.numpy() - [colour.analysis() for colour in colours]).max() < 1e-6


@pytest.mark.parametrize("codec", ["gic_v2", "gic_v3"])
def test_the_loss_and_its_gradient_are_the_hosts(codec):
    recipe = load_recipe(codec, [*small_settings(codec), "qualities=[5,5]", "synthetic=0"])
    model, found = new_model(recipe, CPU), []
    with filled_pool(recipe, CPU) as pool:
        pixels, colours, codes, scales = Crops(pool, model)()
    for loss in (
        lambda: scaled_loss(
            model.code_at(pixels, codes, {"colours": colours}), pixels, scales, "mse"
        ),
        lambda: batch_loss(model, model.code(pixels, [5, 5], {}), pixels, [5, 5], "mse"),
    ):
        torch.manual_seed(1)
        value = loss()["loss"]
        gradients = torch.autograd.grad(value, [*model.parameters()], materialize_grads=True)
        found.append((value.item(), torch.cat([part.flatten() for part in gradients])))
    (ours, gradient), (theirs, expected) = found
    assert ours == pytest.approx(theirs, rel=1e-4)
    assert (gradient - expected).norm() < 0.01 * expected.norm()


def test_each_crop_has_a_quality_from_its_own_part_of_the_range():
    codes = _drawn(sample_files()[:1], "crop=16 batch=4 qualities=[1,9]").codes
    edges = 64 * torch.tensor([255, 128, 65, 28, 8])  # the recipe's steps at 1, 3, 5, 7 and 9
    assert ((edges[:-1] >= codes) & (codes >= edges[1:])).all()


def test_folders_keep_their_shares_in_a_pool():
    sources = [Source(sample_files()[:3], 0.25), Source(sample_files()[3:5], 0.75)]
    stock = Stock(Batches(training_pictures(sources, 0), DataOptions(), 0, 0), 10, 1 << 30)
    assert stock.odds == [0.125, 0.125, 0.75] and not stock.streams


def test_a_stream_holds_the_same_pictures_wherever_it_began(large_photos):
    recipe = load_recipe("gic_v2", ["synthetic=0", "steps=40", "batch=8", "device_megabytes=7"])
    with (
        filled_pool(recipe, CPU, large_photos) as whole,
        filled_pool(recipe, CPU, large_photos, first_step=23) as resumed,
    ):
        first = whole.pixels[:1000].clone()
        for pool in (whole, resumed):
            pool.refresh(25)
        assert whole.stock.streams and whole.stock.arrived(25) == 2 + 25 * 8 // 32
        assert whole.slots[:, 1:].tolist() == [[900, 1165]] * 2
        assert torch.equal(whole.pixels[:1_000_000], resumed.pixels[:1_000_000])
        assert not torch.equal(whole.pixels[:1000], first)
        whole.refresh(39)


def test_a_streaming_run_passes_over_a_bad_file_and_is_the_same_with_workers(
    cli, large_photos, tmp_path
):
    (tmp_path / "set").mkdir()
    for number, path in enumerate(2 * large_photos):
        (tmp_path / f"set/{number}.bmp").write_bytes(
            path.read_bytes()[: 99 if number == 2 else None]
        )
    own = f"{ONE_QUALITY} levels=1 steps=5 crops_on=device device_megabytes=7 crops_per_picture=1"
    command = "train", *small_run("gic_v2", own), "--data=set"
    status, output, errors = cli(*command, "--out=alone")
    assert status == 0 and "stream through 2 slots" in output and "2.bmp" in errors, errors
    assert cli(*command, *flags("workers=2"), "--out=helped")[0] == 0
    alone, helped = (State.read(tmp_path / run).weights for run in ("alone", "helped"))
    torch.testing.assert_close(alone, helped, atol=1e-6, rtol=0)


@pytest.mark.parametrize(
    ("codec", "settings", "message"),
    [
        ("gic_v1", "", "needs the static step of a dense cascade"),
        ("gic_v3", "joint_table=[[1,1,0]]", "needs the static step of a dense cascade"),
        ("gic_v2", "fit.rounds=0 device_megabytes=1", "'data.device_megabytes' must be at least 6"),
    ],
)
def test_what_cannot_stay_on_a_device_is_named(codec, settings, message, cli):
    status, _, errors = cli("train", *small_run(codec, f"crops_on=device {settings}"))
    assert status == 1 and message in errors
