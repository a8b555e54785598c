"""Files of other writers, from the folder of test data."""

import numpy as np
import pytest
import tifffile

import gictorch
from gictorch.errors import ImageError
from tests.image_files import largest_error, read


@pytest.fixture
def inputs(data_root):
    return data_root / "inputs"


def test_tiffs(inputs):
    assert read(inputs / "cmyk_with_alpha.tif")[0].to_pillow().mode == "RGBA"
    assert read(inputs / "float_rgba_over_1.tif")[0].alpha.min() == 255
    assert read(inputs / "three_bands_8bit_minisblack.tif")[0].pixels.max() == 217
    planes = tifffile.imread(planar := inputs / "rgb_planar_16bit.tif")
    assert largest_error(read(planar)[0].pixels, np.dstack(planes) / 257) <= 0.5
    with pytest.raises(ImageError, match="5 bands"):
        read(inputs / "five_bands_8bit.tif")


@pytest.mark.parametrize("name", ["sensor_12bit_in_16bit.png", "narrow_16bit_1000_to_1200.png"])
def test_narrow_ranges(name, inputs):
    assert "--stretch" in read(inputs / name)[1]
    assert np.ptp(read(inputs / name, stretch=True)[0].pixels) == 255


@pytest.mark.parametrize("hidden", ["black", "noise"])
def test_hidden_colour(hidden, inputs):
    assert (
        len(gictorch.encode(inputs / f"{hidden}_hidden_under_alpha.png", drop_hidden=True)) <= 488
    )
