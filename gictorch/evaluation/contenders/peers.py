"""The standard codecs, through their libraries."""

import importlib.util
import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import Image, features

from gictorch.errors import ImageError, OptionError
from gictorch.evaluation.contenders.base import DEFAULT_QUALITIES, Contender, Shape
from gictorch.io.picture import Picture

_AVIF = {"subsampling": "4:4:4", "speed": 6, "max_threads": 1, "advanced": {"tune": "psnr"}}
# name: (Pillow's feature, its options, its own quality at each of our qualities from 0 to 10)
PEERS: dict[str, tuple[str, dict[str, Any], tuple[int, ...]]] = {
    "jpeg": ("jpg", {"optimize": True}, (1, 5, 8, 12, 25, 45, 70, 85, 92, 96, 100)),
    "webp": ("webp", {}, (0, 0, 3, 8, 25, 50, 75, 82, 88, 95, 100)),
    "avif": ("avif", _AVIF, (0, 8, 15, 28, 42, 56, 70, 76, 82, 92, 99)),
    "avif_iq": (
        "avif",
        _AVIF | {"advanced": {"tune": "iq"}},
        (0, 4, 9, 16, 28, 38, 48, 60, 74, 90, 99),
    ),
    "jpeg2000": (
        "jpg_2000",
        {"irreversible": True, "mct": 1},
        (22, 24, 26, 28, 30, 32, 34, 37, 40, 44, 50),
    ),
}


def _own_settings(qualities: Sequence[float], scale: Sequence[int]) -> list[int]:
    own = np.interp(qualities or DEFAULT_QUALITIES, range(len(scale)), scale)
    return sorted({round(setting) for setting in own})


class Peer(Contender):
    """A standard codec through Pillow. Its settings are its own quality numbers."""

    def __init__(self, name: str, qualities: Sequence[float] = (), **options: Any) -> None:
        feature, defaults, scale = PEERS[name]
        if not features.check(feature):
            raise OptionError(f"this build of Pillow cannot write {name}")
        self.name, self.options, self.span = name, defaults | options, (scale[0], scale[-1])
        self.settings, self.format = _own_settings(qualities, scale), name.partition("_")[0]
        library = {"pillow": Image.__version__, "library": features.version(feature)}
        self.about = {"codec": name, "options": self.options} | library

    def encode(self, picture: Picture, setting: float) -> bytes:
        quality: dict[str, Any] = {"quality": round(setting)}
        if self.format == "jpeg2000":
            quality = {"quality_mode": "dB", "quality_layers": [setting], "no_jp2": True}
            quality["mct"] = int(picture.pixels.shape[2] == 3)
        out = io.BytesIO()
        try:
            Picture(picture.pixels).to_pillow().save(out, self.format, **self.options | quality)
        except (OSError, ValueError, RuntimeError) as cause:
            raise ImageError(f"{self.name} cannot code this picture: {cause}") from None
        return out.getvalue()

    def decode(self, data: bytes, shape: Shape, setting: float) -> Picture:
        return Picture(np.asarray(Image.open(io.BytesIO(data)).convert("RGB")))


class JpegXl(Contender):
    """libjxl at its default effort, through imagecodecs. Its settings are its quality numbers."""

    name = "jxl"
    _SCALE = (1, 5, 15, 28, 42, 56, 68, 78, 87, 94, 98)

    def __init__(self, qualities: Sequence[float] = ()) -> None:
        if not importlib.util.find_spec("imagecodecs"):
            raise OptionError("jxl needs imagecodecs, which is not installed")
        self._library = importlib.import_module("imagecodecs")
        if not self._library.JPEGXL.available:
            raise OptionError("this build of imagecodecs cannot write jxl")
        self.span = self._SCALE[0], self._SCALE[-1]
        self.settings = _own_settings(qualities, self._SCALE)
        self.about = {"codec": self.name, "library": self._library.jpegxl_version()}

    def encode(self, picture: Picture, setting: float) -> bytes:
        pixels = picture.pixels if picture.pixels.shape[2] > 1 else picture.pixels[..., 0]
        try:
            return bytes(
                self._library.jpegxl_encode(pixels, round(setting), effort=7, numthreads=1)
            )
        except (ValueError, RuntimeError) as cause:
            raise ImageError(f"jxl cannot code this picture: {cause}") from None

    def decode(self, data: bytes, shape: Shape, setting: float) -> Picture:
        return Picture(self._library.jpegxl_decode(data, numthreads=1).reshape(shape))
