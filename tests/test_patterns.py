import math

import numpy as np

from gictorch.native import as_pixels, core
from gictorch.pictures.targets import Target


def is_pattern(pixels):
    return core.is_pattern(as_pixels(pixels))


def test_only_repeating_pictures_pay_for_the_ladder(photo):
    page = np.full((512, 512, 3), 255, np.uint8)
    page[100:140, 100:260] = photo[:40, :160]
    assert not any(map(is_pattern, (photo, page, photo[:3, :200], photo[:8, :8])))
    assert is_pattern(np.tile(photo[:6, :5], (50, 50, 1)))


def test_an_exact_file_on_the_top_rung_is_the_only_one_made():
    tried = []

    def encode(quality):
        tried.append(quality)
        return b"file"

    met = Target(6.2).meet(encode, 6.2, 64, lambda data: math.inf, None, core.TOP_RUNG_FIRST)
    assert met.data == b"file" and tried == [6]
