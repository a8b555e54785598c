"""Pages of digits on which a few differ from the rest, and a reader of such pages."""

from pathlib import Path
from typing import NamedTuple

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont

FONTS = "DejaVuSans", "DejaVuSansMono-Bold", "DejaVuSerif", "STIXGeneral", "cmtt10"
_LINE = "8808685838"


class Page(NamedTuple):
    digits: np.ndarray  # row × column
    glyphs: np.ndarray  # digit × H × W × 3

    @property
    def pixels(self):
        rows, (height, _, channels) = len(self.digits), self.glyphs.shape[1:]
        return self.glyphs[self.digits].swapaxes(1, 2).reshape(rows * height, -1, channels)

    def forged(self, decoded):
        """The cells that clearly show another digit. A blur is far from all of them."""
        (rows, columns), height = self.digits.shape, self.glyphs.shape[1]
        cells = decoded.reshape(rows, height, columns, -1, 3).swapaxes(1, 2).astype(np.float32)
        errors = np.stack([np.square(cells - glyph).sum((2, 3, 4)) for glyph in self.glyphs], -1)
        own = np.take_along_axis(errors, self.digits[..., None], -1)[..., 0]
        ink = np.square(self.glyphs - self.glyphs[0, 0, 0].astype(np.float32)).sum((1, 2, 3)).min()
        return np.argwhere(errors.min(-1) < np.minimum(0.75 * own, ink / 4))


def page_of_digits(font, size, paper, ink, seed=0, rows=14, columns=30):
    path = Path(matplotlib.get_data_path(), "fonts", "ttf", f"{font}.ttf")
    face, glyphs = ImageFont.truetype(path, size), []
    for digit in range(10):
        cell = Image.new("RGB", (round(face.getlength("8")), size + 3), paper)
        ImageDraw.Draw(cell).text((0, size), str(digit), ink, face, anchor="ls")
        glyphs.append(np.asarray(cell))
    random = np.random.default_rng(seed)
    digits = np.tile(np.resize(list(map(int, _LINE)), columns), (rows, 1))
    digits[np.arange(rows), random.integers(columns, size=rows)] = random.choice([9, 6, 3, 0], rows)
    return Page(digits, np.stack(glyphs))
