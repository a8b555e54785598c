import io

import numpy as np
import pytest
from PIL import Image

from gictorch.io.export import image_file_bytes
from tests.helpers import psnr_of
from tests.image_files import COLOURS, RAMP, SRGB_PROFILE, largest_error, numbers, png, read, shown


def _written(image, suffix):
    notices = []
    data = image_file_bytes(image, suffix, notices.append)
    return Image.open(io.BytesIO(data)), "\n".join(notices)


@pytest.mark.parametrize("suffix", [".png", ".webp", ".tif"])
def test_lossless_formats_keep_even_hidden_colour(suffix):
    samples = np.dstack([COLOURS, RAMP // 128 * 255])
    written, notices = _written(Image.fromarray(samples), suffix)
    assert np.array_equal(written, samples) and not notices


def test_jpeg_is_of_high_quality_and_says_that_it_is_lossy(photo):
    written, notices = _written(Image.fromarray(photo), ".jpg")
    assert psnr_of(written, photo) > 40 and "JPEG is lossy" in notices


@pytest.mark.parametrize(
    ("suffix", "channels", "loss"), [(".gif", 3, "GIF is lossy"), (".ppm", 4, "transparency")]
)
def test_other_losses_are_named(suffix, channels, loss, photo):
    image = Image.fromarray(np.dstack([photo, photo[..., 0]])[:32, :32, :channels])
    assert loss in _written(image, suffix)[1]


@pytest.mark.parametrize("samples", [RAMP, COLOURS])
@pytest.mark.parametrize("suffix", [".webp", ".tif", ".bmp", ".ppm"])
def test_every_format_shows_the_same_colours(suffix, samples):
    image = read(png(samples, gAMA=numbers(62_500)))[0].to_pillow()
    written, notices = _written(image, suffix)
    assert largest_error(shown(written), shown(image)) <= 2
    assert ("converted to sRGB" in notices) == (suffix in (".bmp", ".ppm"))


def test_an_srgb_profile_is_dropped_without_a_word():
    image = Image.fromarray(COLOURS)
    image.info["icc_profile"] = SRGB_PROFILE
    written, notices = _written(image, ".bmp")
    assert np.array_equal(written, COLOURS) and not notices


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif"])
def test_metadata_is_written(suffix):
    image, exif = Image.fromarray(COLOURS), Image.Exif()
    exif.update({305: "a scanner", 256: 9999})  # files of format 1 may hold a TIFF's layout tags
    image.info.update(exif=exif.tobytes(), xmp=b"<x:xmpmeta/>", dpi=(300.0, 150.0))
    written = _written(image, suffix)[0]
    assert written.size == image.size and written.getexif()[305] == "a scanner"
    assert written.info["xmp"] == b"<x:xmpmeta/>"
    assert list(map(float, written.info["dpi"])) == pytest.approx([300, 150], abs=0.02)
