"""Several folders with their shares, and the crops that are drawn or altered."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.fft import dctn

from gictorch.training.data import Batches, Pictures, training_pictures
from gictorch.training.options import DataOptions
from gictorch.training.shares import read_shares
from gictorch.training.sources import Source
from gictorch.training.synthetic import draw_picture
from gictorch.training.validation_set import mixed_validation_set
from tests.small import SMALL


@pytest.mark.parametrize(
    ("texts", "shares"),
    [
        ("a", {"a": 1}),
        ("a b:0.25", {"a": 0.75, "b": 0.25}),
        ("a b c:0.5", {"a": 0.25, "b": 0.25, "c": 0.5}),
        ("a:3 b:1", {"a": 0.75, "b": 0.25}),
        ("C:/a shot:2", {"C:/a": 0.5, "shot:2": 0.5}),
    ],
)
def test_shares(texts, shares, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("shot:2").mkdir()
    assert dict(read_shares(texts.split())) == {Path(name): s for name, s in shares.items()}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("a:0", "share of a must be above 0"),
        ("a:nan", "share of a must be above 0"),
        ("a b:1", "leave nothing for a"),
        ("nowhere:0.5", "nowhere"),
    ],
)
def test_bad_shares_are_named(data, message, cli):
    status, _, errors = cli("train", *SMALL, "--data", *data.split())
    assert status and message in errors


@pytest.fixture
def sources(tmp_path):
    """Each picture's first channel is its folder's number, and its second its own."""
    found = []
    for folder, (count, share) in enumerate([(100, 0.25), (81, 0.75)]):
        files = [tmp_path / f"{folder}-{number:03}.png" for number in range(count)]
        for number, path in enumerate(files):
            Image.fromarray(np.uint8([[(folder, number, 0), (folder, number, 99)]])).save(path)
        found.append(Source(files, share))
    return found


def test_each_folder_is_split_by_itself_and_drawn_by_its_share(sources):
    pictures, random = training_pictures(sources, 1 << 20), np.random.default_rng(0)
    folders, numbers, _ = np.array([pictures.draw(random)[0, 0] for _ in range(2000)]).T
    assert folders.mean() == pytest.approx(0.75, abs=0.03) and (numbers % 10).all()
    crops = mixed_validation_set(sources, DataOptions(validation_images=4), True).crops
    assert [crop[0, 0, :2].tolist() for crop in crops] == [[0, 0], [1, 0], [1, 20], [1, 60]]


def test_a_run_takes_several_folders_and_says_when_it_ignores_one(cli, photos, tmp_path):
    Image.new("RGB", (64, 64), "red").save(tmp_path / "red.png")
    arguments = "train", *SMALL, "--set=steps=0", "--data=nowhere", "--data", photos, ".:0.5"
    status, _, errors = cli(*arguments)
    assert status == 0 and "only the last --data" in errors


def test_jpeg_crops_are_sparse_on_the_grid_of_blocks(photos):
    def zeros(share):
        options = DataOptions(crop=64, batch=8, jpeg=share)
        crops = Batches(Pictures(sorted(photos.iterdir())), options, 0, 0)[0].pixels.numpy()
        blocks = np.tensordot(crops, [0.299, 0.587, 0.114], (1, 0)).reshape(-1, 8, 8, 8, 8)
        return (abs(dctn(blocks, axes=(2, 4), norm="ortho")) < 1).mean()

    assert zeros(1) > zeros(0) + 0.15


@pytest.mark.parametrize("seed", range(4))
def test_a_desktop_has_few_colours(seed):
    pixels = draw_picture("desktop", 200, 160, np.random.default_rng(seed))
    assert 2 <= len(np.unique(pixels.reshape(-1, 3), axis=0)) <= 16
