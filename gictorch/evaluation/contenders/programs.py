"""Any outside program, as a TOML file describes it."""

import math
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from gictorch.errors import ImageError, OptionError, keep_quiet
from gictorch.evaluation.contenders.base import Contender, Shape
from gictorch.io.images import read_picture
from gictorch.io.picture import Picture
from gictorch.io.recipes import read_toml

_BUNDLED = Path(__file__).parent.parent / "programs"
_PLACES = {"encode": ("input", "output", "quality"), "decode": ("input", "output")}
_KEYS = *_PLACES, "suffix", "qualities"


def bundled_programs() -> list[str]:
    return sorted(path.stem for path in _BUNDLED.glob("*.toml"))


def program_file(name: str) -> Path | None:
    """A file of that name comes before a bundled one."""
    is_path = name.lower().endswith(".toml")
    if name.removesuffix(".toml") in bundled_programs() and not (is_path and Path(name).exists()):
        return _BUNDLED / Path(name).with_suffix(".toml")
    return Path(name) if is_path else None


def _is_list_of(value: Any, *kinds: type) -> bool:
    return isinstance(value, list) and bool(value) and all(type(each) in kinds for each in value)


def _read(path: Path) -> dict[str, Any]:
    def require(holds: Any, complaint: str) -> None:
        if not holds:
            raise OptionError(f"{path}: {complaint}")

    table, listed = read_toml(path), ", ".join(_KEYS)
    require("codec" not in table, "this is a recipe: train it, then pass its run as --checkpoint")
    for key in (*table, *_KEYS):
        require(key in _KEYS, f"unknown key '{key}'; a program has {listed}")
        require(key in table, f"'{key}' is missing; a program has {listed}")
    for key, places in _PLACES.items():
        require(_is_list_of(table[key], str), f"'{key}' must be a list of texts; no shell sees it")
        for place in places:
            require(any(f"{{{place}}}" in a for a in table[key]), f"'{key}' lacks {{{place}}}")
        require(shutil.which(table[key][0]), f"the program '{table[key][0]}' is not installed")
    suffix, qualities = table["suffix"], table["qualities"]
    require(
        isinstance(suffix, str) and re.fullmatch(r"\.?[\w.]+", suffix),
        "'suffix' must be a file name's ending, such as .jxl",
    )
    require(
        _is_list_of(qualities, int, float) and all(map(math.isfinite, qualities)),
        "'qualities' must be a list of numbers",
    )
    return table


class Program(Contender):
    """It gets a PNG file and gives one. Each run has a new folder, so a file is decoded alone."""

    def __init__(self, path: Path) -> None:
        self.name, self._table = path.stem, _read(path)
        self.settings = list(dict.fromkeys(self._table["qualities"]))
        self._coded = "coded." + self._table["suffix"].removeprefix(".")
        self.about = {"codec": path.name} | {key: self._table[key] for key in _PLACES}
        programs = [Path(str(shutil.which(self._table[key][0]))) for key in _PLACES]
        self.about["programs"] = [[str(each), round(each.stat().st_mtime)] for each in programs]

    def _run(self, key: str, source: Path, target: Path, setting: float) -> bytes:
        values = {"input": source, "output": target, "quality": setting}
        command = [
            re.sub(r"\{(input|output|quality)\}", lambda found: str(values[found[1]]), argument)
            for argument in self._table[key]
        ]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
        if done.returncode or not target.is_file() or not target.stat().st_size:
            fault = f"ended with status {done.returncode}" if done.returncode else "wrote nothing"
            said = (done.stderr or done.stdout).decode(errors="replace").strip()[-300:]
            raise ImageError(f"{self.name}: {command[0]} {fault}" + f": {said}" * bool(said))
        return target.read_bytes()

    def encode(self, picture: Picture, setting: float) -> bytes:
        with tempfile.TemporaryDirectory(prefix="gictorch-") as folder:
            source = Path(folder, "original.png")
            Picture(picture.pixels).to_pillow().save(source, compress_level=0)
            return self._run("encode", source, Path(folder, self._coded), setting)

    def decode(self, data: bytes, shape: Shape, setting: float) -> Picture:
        with tempfile.TemporaryDirectory(prefix="gictorch-") as folder:
            (source := Path(folder, self._coded)).write_bytes(data)
            decoded = self._run("decode", source, Path(folder, "decoded.png"), setting)
        pixels = read_picture(decoded, notify=keep_quiet).pixels
        if pixels.shape[:2] != shape[:2]:
            sizes = (f"{width}×{height}" for height, width, _ in (pixels.shape, shape))
            raise ImageError(f"{self.name} decoded " + " pixels, and not ".join(sizes))
        return Picture(pixels)
