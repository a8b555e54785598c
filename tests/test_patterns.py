import numpy as np

from gictorch.pictures.patterns import is_pattern


def test_only_repeating_pictures_pay_for_the_ladder(photo):
    page = np.full((512, 512, 3), 255, np.uint8)
    page[100:140, 100:260] = photo[:40, :160]
    assert not any(map(is_pattern, (photo, page, photo[:3, :200], photo[:8, :8])))
    assert is_pattern(np.tile(photo[:6, :5], (50, 50, 1)))
