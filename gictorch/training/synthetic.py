"""Generated screens, text and line art, to train and validate on what photographs lack."""

from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

KINDS = ("screen", "text", "lines", "small text", "desktop")
_LETTERS = list("eeeeeeetttttaaaaooooiiinnnnsssshhhrrrddllccuummwfgypbvkxjqz")
_MARKS = ["", "", "", "", "", "", ",", ".", ":", "()", " =", " 42", " 1907", " 3.58", "_"]
_MONOSPACED = 2  # among the fonts
Random = np.random.Generator
Rgb = tuple[int, ...]


@cache
def _font_files() -> list[Path]:
    """matplotlib carries these, so every machine draws the same pictures."""
    spec = find_spec("matplotlib")
    folder = Path(str(spec and spec.origin)).parent / "mpl-data" / "fonts" / "ttf"
    names = ["DejaVuSans", "DejaVuSans-Bold", "DejaVuSansMono", "DejaVuSerif", "STIXGeneral"]
    return [folder / f"{name}.ttf" for name in names]


@lru_cache(maxsize=128)
def _font(face: int, size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(_font_files()[face], size, layout_engine=ImageFont.Layout.BASIC)


def _colour(random: Random, dark: bool) -> Rgb:
    levels = random.integers(0, 60) + random.integers(0, 170, 3) * (random.random() < 0.4)
    return tuple((levels if dark else 255 - levels // 2).tolist())


def _words(random: Random, length: int) -> str:
    words = []
    for size in random.integers(1, 10, length // 5 + 1):
        word = "".join(random.choice(_LETTERS, size)) + random.choice(_MARKS)
        words.append(word.capitalize() if random.random() < 0.2 else word)
    return " ".join(words)


def _text(width: int, height: int, random: Random) -> Image.Image:
    dark = random.random() < 0.25
    image = Image.new("RGB", (width, height), _colour(random, dark))
    pen, size = ImageDraw.Draw(image), int(10 * 2.6 ** random.random())
    font, ink = _font(int(random.integers(len(_font_files()))), size), _colour(random, not dark)
    for top in range(int(random.integers(2, 12)), height, int(size * random.uniform(1.2, 1.9))):
        if random.random() < 0.88:
            colour = ink if random.random() < 0.8 else _colour(random, not dark)
            length = int(random.uniform(0.5, 2.2) * width / size)
            pen.text((8, top), _words(random, length), colour, font)
    return image


def _lines(width: int, height: int, random: Random) -> Image.Image:
    zoom = int(random.choice([1, 3, 3]))  # drawing large and shrinking smooths the strokes
    size = np.array([width, height], np.int64) * zoom
    paper = (255, 255, 255) if random.random() < 0.6 else _colour(random, False)
    image = Image.new("RGB", tuple(size.tolist()), paper)
    pen, coloured = ImageDraw.Draw(image), random.random() < 0.5
    for _ in range(int(random.uniform(1, 5) * width * height / 1e4) + 2):
        ink = _colour(random, True) if coloured else (0, 0, 0)
        fill = _colour(random, False) if coloured and random.random() < 0.4 else None
        stroke = int(random.uniform(1, 3.2) * zoom)
        points = random.random(2) * size + random.normal(0, 45 * zoom, (4, 2))
        box = [*points.min(0).tolist(), *points.max(0).tolist()]
        if (shape := random.integers(4)) < 2:
            (pen.ellipse, pen.rectangle)[shape](box, fill, ink, stroke)
            continue
        if shape == 2:
            time = np.linspace(0, 1, 24)[:, None]
            powers = np.arange(4, dtype=np.int64)
            points = [1, 3, 3, 1] * time**powers * (1 - time) ** powers[::-1] @ points
        pen.line(points.ravel().tolist(), ink, stroke, "curve")
    return image.reduce(zoom)


def _screen(width: int, height: int, random: Random) -> Image.Image:
    image = Image.new("RGB", (width, height), _colour(random, random.random() < 0.3))
    pen = ImageDraw.Draw(image)
    for _ in range(width * height // 12_000 + 2):
        left, top = int(random.integers(-40, width)), int(random.integers(-20, height))
        wide, high = int(random.integers(50, 300)), int(20 * 10 ** random.random())
        if random.random() < 0.75:
            draw = _text if random.random() < 0.85 else _lines
            image.paste(draw(wide, high, random), (left, top))
        fill = _colour(random, random.random() < 0.5) if random.random() < 0.2 else None
        box, radius = (left, top, left + wide, top + high), int(random.choice([0, 0, 5]))
        pen.rounded_rectangle(box, radius, fill, _colour(random, random.random() < 0.5))
    return image


def _small_text(width: int, height: int, random: Random) -> Image.Image:
    """A terminal or an editor: a few words that recur, in a few colours, on a grid of pixels."""
    dark, size = random.random() < 0.6, int(random.integers(8, 15))
    image = Image.new("RGB", (width, height), _colour(random, dark))
    pen, font = ImageDraw.Draw(image), _font(_MONOSPACED, size)
    pen.fontmode = "L" if random.random() < 0.75 else "1"
    inks = [_colour(random, not dark) for _ in range(int(random.integers(1, 6)))]
    words, advance = _words(random, 200).split(), round(font.getlength("m"))
    for top in range(int(random.integers(size)), height, size + int(random.integers(1, 6))):
        left, right = 2 + 4 * advance * int(random.integers(3)), random.uniform(0, 2) * width
        while left < min(right, width):
            word = words[number := int(random.integers(len(words)))]
            pen.text((left, top), word, inks[number % len(inks)], font)
            left += advance * (len(word) + 1)
    return image


def _desktop(width: int, height: int, random: Random) -> Image.Image:
    """Windows of at most 16 colours, some of them dithered, on a patterned background."""
    colours = Image.new("P", (1, 1))
    others = [_colour(random, n % 2 == 0) for n in range(int(random.choice([0, 2, 6, 14])))]
    colours.putpalette([level for colour in [(0,) * 3, (255,) * 3, *others] for level in colour])
    side = int(random.choice([1, 2, 4, 8]))
    tile = random.integers(0, 256, (side, side, 3), np.uint8)
    wallpaper = np.tile(tile, (height // side + 1, width // side + 1, 1))[:height, :width]
    image = Image.fromarray(wallpaper).quantize(palette=colours, dither=Image.Dither.NONE)
    for _ in range(width * height // 20_000 + 2):
        wide, high = random.integers(30, 260, 2).tolist()
        draw = (_screen, _small_text, _lines, _shading)[int(random.integers(4))]
        dither = Image.Dither.FLOYDSTEINBERG if draw is _shading else Image.Dither.NONE
        window = draw(wide, high, random).quantize(palette=colours, dither=dither)
        ImageDraw.Draw(window).rectangle((0, 0, wide - 1, high - 1), outline=0)
        image.paste(window, tuple(random.integers(-20, (width, height)).tolist()))
    return image.convert("RGB")


def _shading(width: int, height: int, random: Random) -> Image.Image:
    corners = Image.fromarray(random.integers(0, 256, (3, 3, 3), np.uint8))
    return corners.resize((width, height), Image.Resampling.BICUBIC)


def draw_picture(kind: str, width: int, height: int, random: Random) -> np.ndarray:
    """H×W×3 pixels of one of KINDS."""
    draw = dict(zip(KINDS, (_screen, _text, _lines, _small_text, _desktop)))[kind]
    return np.array(draw(width, height, random), np.uint8)
