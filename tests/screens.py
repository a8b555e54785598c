"""Pictures that call for gic_x's screen tools."""

import numpy as np

from gictorch.training.synthetic import draw_picture


def texture(height, width, seed=0):
    """Smooth waves with grain: too many colours for a palette, and costly in blocks."""
    random, (y, x) = np.random.default_rng(seed), np.mgrid[:height, :width]
    waves = [np.sin(x / a + y / b + 3 * np.sin(y / a)) for a, b in random.uniform(2, 6, (3, 2))]
    return (128 + 70 * np.dstack(waves) + random.normal(0, 5, (height, width, 1))).astype(np.uint8)


def repeats(height=61, width=139, period=43):
    """A texture that recurs off the grid, and from its third time on gets brighter at one end."""
    pixels = np.tile(texture(height, period), (1, width // period + 1, 1))[:, :width]
    top, left = 2 * height // 5, 2 * period + 10
    pixels[top:, left:] += np.linspace(0, 30, height - top, dtype=np.uint8)[:, None, None]
    return pixels


def page():
    """Text and a flat margin above those repeats: every mode of a patch."""
    text = draw_picture("text", 139, 48, np.random.default_rng(3))
    return np.vstack([text, np.full((32, 139, 3), (250, 240, 90), np.uint8), repeats()])
