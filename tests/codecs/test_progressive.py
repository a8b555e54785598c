import numpy as np
import pytest
from PIL import Image

import gictorch
from gictorch.codecs.registry import open_codec
from gictorch.io.picture import Picture
from gictorch.pictures.encoding import encode_picture
from gictorch.pictures.targets import Target
from tests.helpers import psnr_of

pytestmark = pytest.mark.filterwarnings("ignore::gictorch.GicWarning")
progressive = pytest.mark.parametrize(
    ("codec", "settings"),
    [
        *((codec, {}) for codec in ("gic_v1", "gic_v2", "gic_v2_r1", "gic_v3")),
        *((codec, {"rate_control": "embedded"}) for codec in ("gic_v3", "gic_v3_r1")),
    ],
)


@progressive
@pytest.mark.parametrize("tile", [128, 1536])
def test_any_prefix_is_a_picture_and_more_is_not_worse(codec, settings, tile, photo):
    data = encode_picture(open_codec(codec), Picture(photo), Target(6), settings, tile=tile)
    ends = [18, 21, 26, *np.geomspace(32, len(data), 11).round().astype(int)]
    previews = [np.asarray(gictorch.decode(data[:end], partial=True)) for end in ends]
    psnrs = np.array([psnr_of(preview, photo) for preview in previews])
    assert (np.diff(psnrs) > -0.1).all() and psnrs[-1] > psnrs[-6] + 1
    early = np.asarray(gictorch.decode(data[: len(data) // 5], partial=True), int)
    redness = [(p[..., 0] - p[..., 2]).ravel() for p in (early, photo.astype(int))]
    assert np.corrcoef(*redness)[0, 1] > 0.5


@progressive
def test_a_truncated_file_is_valid(codec, settings, photo):
    data = gictorch.encode(photo, codec, 7, **settings)
    shorter = gictorch.truncate(data, bpp=0.2)
    assert (
        len(shorter) == int(0.2 * 192 * 256 / 8)
        and gictorch.info(shorter, stages=True)["truncated"]
    )
    assert 18 < psnr_of(gictorch.decode(shorter), photo) < psnr_of(gictorch.decode(data), photo)
    with pytest.raises(gictorch.GicError, match="truncated"):
        gictorch.decode(data[:500])
    with pytest.warns(gictorch.GicWarning, match="CRC"):
        gictorch.decode(data[:500], partial=True)


@progressive
@pytest.mark.parametrize("factor", [2, 4, 32])
def test_thumbnails(codec, settings, factor, photo):
    odd = photo[:191, :253]
    small = gictorch.decode(gictorch.encode(odd, codec, 7, **settings), scale=1 / factor)
    assert psnr_of(small, Image.fromarray(odd).reduce(factor)) > 27


def test_other_codecs_say_that_they_are_not_progressive(photo):
    data = gictorch.encode(photo, "gic_x")
    for attempt in (
        lambda: gictorch.decode(data[:300], partial=True),
        lambda: gictorch.truncate(data, bpp=0.1),
    ):
        with pytest.raises(gictorch.GicError, match="not progressive"):
            attempt()
    assert gictorch.decode(data, scale=1 / 4).size == (64, 48)


def test_embedded_files_cut_better_than_joint_ones(photo):
    files = (
        gictorch.encode(photo, "gic_v3", bpp=0.5, rate_control=how) for how in ("joint", "embedded")
    )
    joint, embedded = (
        psnr_of(gictorch.decode(gictorch.truncate(f, bpp=0.125)), photo) for f in files
    )
    assert embedded > joint + 0.5
