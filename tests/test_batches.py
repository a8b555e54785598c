"""`encode_batch` on a CPU. tests/device has its search on a GPU."""

import inspect
import threading

import numpy as np
import pytest
import torch
from PIL import Image

import gictorch
from gictorch.codecs.gic_x import GicX


def test_it_has_encodes_keywords():
    one, many = (inspect.signature(f).parameters for f in (gictorch.encode, gictorch.encode_batch))
    assert list(one.values())[1:] == list(many.values())[1:]


@pytest.mark.parametrize("codec", [*gictorch.list_codecs(), "gic_v2_r1", "gic_v3_r1"])
def test_its_files_are_encodes(codec, photo):
    images = [
        photo[:40, :56],
        photo[50:90, :56],
        photo[:33, :21, 0],
        np.dstack([photo, photo])[:24, :24, :4],
    ]
    expected = [gictorch.encode(image, codec, 7) for image in images]
    assert gictorch.encode_batch(iter(images), codec, 7, threads=3) == expected


@pytest.mark.parametrize("threads", [1, 2])
def test_options_reach_every_picture(threads, photo, batch):
    options = {"max_bytes": 300, "effort": 2, "tune": "perceptual", "threads": threads}
    x = torch.cat(batch[..., :64, :128].split(64, 3))
    assert gictorch.encode_batch(x, **options) == [gictorch.encode(one, **options) for one in x]
    wide = np.tile(photo[:8], (1, 7, 1))
    assert gictorch.encode_batch([wide, wide[:, :9]], threads=threads)[0] == gictorch.encode(wide)
    assert gictorch.encode_batch([]) == []


def test_pictures_run_side_by_side(photo, monkeypatch):
    encode, both = GicX.write_file, threading.Barrier(2, timeout=20)
    monkeypatch.setattr(GicX, "write_file", lambda *a, **k: [both.wait(), encode(*a, **k)][1])
    assert all(gictorch.encode_batch([photo[:16], photo[:24]], threads=2))


def test_a_bad_picture_is_named_and_loses_no_other(photo, tmp_path):
    Image.fromarray(photo[:32, :32]).save(good := tmp_path / "good.png")
    images = [tmp_path / "missing.png", good, None, photo[:4, :4], photo[:32, :32]]
    with pytest.warns(gictorch.GicWarning) as notices:
        files = gictorch.encode_batch(images, ssimulacra2=50)
    expected = gictorch.encode(good, ssimulacra2=50)
    assert files == [None, expected, None, None, expected]
    missing, none, tiny = (str(notice.message) for notice in notices)
    assert missing.startswith(f"picture 0: {images[0]}: no such file") and "NoneType" in none
    assert tiny.startswith("picture 3: ") and "8×8" in tiny


@pytest.mark.parametrize(
    ("images", "options", "message"),
    [
        ("photo.png", {}, "a list of pictures"),
        (np.zeros((8, 8, 3), np.uint8), {}, r"not shape \(8, 8, 3\)"),
        (Image.new("RGB", (8, 8)), {}, "not Image"),
        ([np.eye(9)], {"effort": 10}, "effort must be"),
        ([np.eye(9)], {"codec": "dcst", "effort": 1}, "no 'effort'"),
        ([np.eye(9)], {"threads": 0}, "threads must be"),
    ],
)
def test_what_is_wrong_for_all_is_an_error(images, options, message):
    with pytest.raises(gictorch.GicError, match=message):
        gictorch.encode_batch(images, **options)
