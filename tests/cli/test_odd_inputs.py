"""Whatever one file brings about, it is named and the others have their turn."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import gictorch
from gictorch.errors import GicWarning
from gictorch.evaluation import sweep
from gictorch.pictures import encoding
from gictorch.training.data import Pictures
from tests.image_files import RAMP, png, tiff

FIVE_BANDS = tiff(np.dstack([RAMP] * 5), "minisblack")
NARROW = png(RAMP.astype("u2") + 1000)


@pytest.fixture
def folder(cli, photos):
    shutil.copytree(photos, "in")
    Path("in/bands.tif").write_bytes(FIVE_BANDS)
    Image.new("RGB", (170, 170)).save("in/black.png")


def _fail_on_black(monkeypatch, module, name):
    def fail(codec, picture, *others, **named):
        if not picture.pixels.any():
            raise ZeroDivisionError("unforeseen")
        return original(codec, picture, *others, **named)

    original = getattr(module, name)
    monkeypatch.setattr(module, name, fail)


def test_a_batch_goes_on(cli, folder, monkeypatch):
    _fail_on_black(monkeypatch, encoding, "encode_picture")
    status, _, errors = cli("encode", "in", "-o", "out", "--codec", "dcst")
    assert "bands.tif: a TIFF of 5 bands" in errors and "black.png: ZeroDivisionError" in errors
    assert status == 1 and len(list(Path("out").iterdir())) == 3


def test_an_evaluation_goes_on(cli, folder, monkeypatch):
    _fail_on_black(monkeypatch, sweep, "measure")
    _, output, errors = cli("eval", "--dataset", "in", "--codec", "jpeg", "--quality", "2,4")
    assert "bands.tif: a TIFF of 5 bands" in errors and "black.png: jpeg: ZeroDiv" in errors
    assert "3 images" in output


def test_training_goes_on_and_tells_of_each_file_once(tmp_path):
    (bands := tmp_path / "bands.tif").write_bytes(FIVE_BANDS)
    (narrow := tmp_path / "narrow.png").write_bytes(NARROW)
    pictures = Pictures([bands, narrow], cache_bytes=0)
    with pytest.warns(GicWarning) as notices:
        assert {pictures[index].shape for index in (0, 1, 0, 1)} == {(16, 16, 3)}
    refusal, notice = (str(each.message) for each in notices)
    assert "bands.tif: a TIFF of 5 bands" in refusal and "narrow.png: 16-bit samples" in notice


def test_a_narrow_range_names_the_flag_that_spreads_it(cli):
    Path("a.png").write_bytes(NARROW)
    errors = cli("encode", "a.png")[2]
    assert "a.png: 16-bit samples run only from 1000 to 1255" in errors and "--stretch" in errors
    assert cli("encode", "a.png", "--stretch", "--force", "--quality", 10)[0] == 0
    assert np.abs(np.asarray(gictorch.decode("a.gic"), int) - RAMP).max() <= 3
