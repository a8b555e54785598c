"""Our codecs, CompressAI's models and the standard codecs, behind one interface."""

import contextlib
import importlib.util
import io
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, features

from gictorch.codecs import registry
from gictorch.codecs.base import PSNR_TUNE, Codec
from gictorch.errors import CheckpointError, ImageError, OptionError
from gictorch.interop import baselines
from gictorch.io.checkpoints import Checkpoint, read_checkpoint
from gictorch.io.container import read_container
from gictorch.io.picture import Picture
from gictorch.io.recipes import read_recipe, recipe_names
from gictorch.pictures.batches import encode_pictures
from gictorch.pictures.decoding import decode_picture
from gictorch.pictures.describe import Spending
from gictorch.pictures.encoding import encode_picture
from gictorch.pictures.targets import Target
from gictorch.pictures.truncation import truncate_file
from gictorch.pictures.workers import Workers
from gictorch.rate.quality import MAX_QUALITY, MIN_QUALITY

Shape = tuple[int, ...]
_SMALLEST_CUT = 64  # bytes; the container needs some
DEFAULT_QUALITIES = tuple(range(1, 9))
PUBLISHING_QUALITIES = (3, 4, 5, 6, 7, 8, 9, 9.5)  # they span SSIMULACRA2 from 50 to 90


class Contender(ABC):
    """`settings` run from small files to large; any number within `span` is a setting too."""

    name: str
    settings: Sequence[float]
    span: tuple[float, float] | None = None
    model_bytes: int | None = None
    uses_device = False
    has_batches = False  # whether `encode_together` is quicker than `encode`

    @abstractmethod
    def encode(self, picture: Picture, setting: float) -> bytes: ...

    @abstractmethod
    def decode(self, data: bytes, shape: Shape, setting: float) -> Picture: ...

    def encode_together(self, pictures: Sequence[Picture], setting: float) -> dict[int, bytes]:
        """By each picture's number. One that fails is left out, for `encode` to name its error."""
        return {}

    def macs_per_pixel(self, data: bytes, shape: Shape, setting: float) -> float | None:
        return None


class Own(Contender):
    span = MIN_QUALITY, MAX_QUALITY
    workers = Workers(threads=1)  # as AVIF has, so that the times compare

    def __init__(
        self, name: str, codec: Codec, qualities: Sequence[float] = (), **options: Any
    ) -> None:
        self.name, self.codec, self.options = name, codec, options
        self.settings = qualities or DEFAULT_QUALITIES
        self.model_bytes = len(codec.checkpoint.to_bytes())
        self.uses_device, self.has_batches = codec.uses_device, codec.batch_area > 0

    def encode(self, picture: Picture, setting: float) -> bytes:
        return encode_picture(self.codec, picture, Target(setting), self.options, self.workers)

    def encode_together(self, pictures: Sequence[Picture], setting: float) -> dict[int, bytes]:
        files, target = {}, Target(setting)
        for number, result in encode_pictures(
            self.codec, enumerate(pictures), target, self.options
        ):
            with contextlib.suppress(Exception):
                files[number] = result()
        return files

    def decode(self, data: bytes, shape: Shape, setting: float) -> Picture:
        return decode_picture(self.codec, read_container(data), workers=self.workers)

    def macs_per_pixel(self, data: bytes, shape: Shape, setting: float) -> float:
        return Spending(self.codec, read_container(data)).macs_per_pixel()


class Embedded(Own):
    """Embedded files, cut to one of so many `parts`. Those who share `wholes` encode each once."""

    def __init__(self, codec: Codec, parts: int, wholes: dict[tuple[int, float], bytes]) -> None:
        super().__init__(codec.checkpoint.codec, codec, rate_control="embedded")
        self.parts, self.wholes, self.has_batches = parts, wholes, False

    def encode(self, picture: Picture, setting: float) -> bytes:
        if (key := (id(picture), setting)) not in self.wholes:
            self.wholes[key] = super().encode(picture, setting)
        whole = self.wholes[key]
        return truncate_file(whole, Target(max_bytes=max(len(whole) // self.parts, _SMALLEST_CUT)))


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
        self.settings = _own_settings(qualities, scale)

    def encode(self, picture: Picture, setting: float) -> bytes:
        quality: dict[str, Any] = {"quality": round(setting)}
        if self.name == "jpeg2000":
            quality = {"quality_mode": "dB", "quality_layers": [setting], "no_jp2": True}
            quality["mct"] = int(picture.pixels.shape[2] == 3)
        out, container = io.BytesIO(), self.name.partition("_")[0]
        try:
            Picture(picture.pixels).to_pillow().save(out, container, **self.options | quality)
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


class Learned(Contender):
    """A CompressAI architecture, with one trained network for each setting."""

    uses_device = True

    def __init__(self, name: str, networks: dict[float, Any]) -> None:
        self.name, self.networks, self.settings = name, networks, list(networks)
        self.model_bytes = max(
            4 * sum(map(math.prod, [p.shape for p in network.parameters()]))
            for network in networks.values()
        )

    def _network(self, setting: float) -> Any:
        return self.networks[min(self.networks, key=lambda known: abs(known - setting))]

    def encode(self, picture: Picture, setting: float) -> bytes:
        return baselines.compress(self._network(setting), picture.rgb())

    def decode(self, data: bytes, shape: Shape, setting: float) -> Picture:
        return Picture(baselines.decompress(self._network(setting), data, shape))

    def macs_per_pixel(self, data: bytes, shape: Shape, setting: float) -> float:
        return baselines.decoder_macs_per_pixel(self._network(setting))


def contender_of(checkpoint: Checkpoint, device: str = "cpu") -> Contender:
    if baselines.is_baseline(checkpoint.codec):
        return Learned(checkpoint.codec, {1: baselines.from_checkpoint(checkpoint, device)})
    return Own(checkpoint.codec, registry.build_codec(checkpoint, device))


def _learned(name: str, paths: list[Path], qualities: Sequence[float], device: str) -> Learned:
    if paths:
        return Learned(
            name, {n: baselines.from_file(name, p, device) for n, p in enumerate(paths, 1)}
        )
    return Learned(name, baselines.from_zoo(name, qualities, device))


def _assign(checkpoints: Sequence[str], names: Sequence[str]) -> dict[str, list[Path]]:
    """Each checkpoint goes to the codec before its `=`, the one that it names, or the only one."""
    assigned: dict[str, list[Path]] = {name: [] for name in names}
    learned = [name for name in names if baselines.is_baseline(name)]
    for text in checkpoints:
        name, _, path = text.partition("=")
        if name not in names:
            path = text
            if learned and not text.endswith(".safetensors"):
                if len(learned) > 1:
                    raise OptionError(f"say which codec {text} is for: --checkpoint NAME=FILE")
                name = learned[0]
            else:
                name = read_checkpoint(path).codec
                same = [n for n in names if n in recipe_names() and read_recipe(n)["codec"] == name]
                name = name if name in names or not same else same[0]
        if names and name not in names:
            raise CheckpointError(f"{path} is for {name}, which is not in --codec")
        assigned.setdefault(name, []).append(Path(path))
    return assigned


def _tuned(label: str, codec: Codec, qualities: Sequence[float], tunes: Sequence[str]) -> list[Own]:
    """One for each tuning, if the codec has them. Their names say which, if there are several."""
    if "tune" not in codec.settings:
        return [Own(label, codec, qualities)]
    return [
        Own(f"{label}-{tune}" if len(tunes) > 1 else label, codec, qualities, tune=tune)
        for tune in tunes
    ]


def open_contenders(
    names: Sequence[str],
    checkpoints: Sequence[str],
    qualities: Sequence[float],
    device: str,
    tunes: Sequence[str] = (PSNR_TUNE,),
    usual: Sequence[float] = DEFAULT_QUALITIES,
) -> list[Contender]:
    """With no names: the codecs of the checkpoints, or else the default codec.

    Without `qualities`, all but CompressAI's models take the `usual` ones.
    """
    ours = sorted({*registry.list_codecs(), *recipe_names(), *registry.shipped_checkpoints()})
    peers = [*PEERS, JpegXl.name]
    for name in names:
        if name not in ours and name not in peers and not baselines.is_baseline(name):
            known = ", ".join([*ours, *peers, *baselines.ARCHITECTURES])
            raise OptionError(f"unknown codec '{name}'; known: {known}")
    contenders: list[Contender] = []
    chosen = qualities or usual
    for name, paths in (_assign(checkpoints, names) or {registry.DEFAULT_CODEC: []}).items():
        if name in peers:
            contenders.append(Peer(name, chosen) if name in PEERS else JpegXl(chosen))
        elif baselines.is_baseline(name):
            contenders.append(_learned(name, paths, qualities, device))
        else:
            for number, path in enumerate(paths or [None], 1):  # type: ignore[list-item]
                label = name if number == 1 else f"{name}-{number}"
                contenders += _tuned(label, registry.open_codec(name, path, device), chosen, tunes)
    if set(tunes) != {PSNR_TUNE} and not any(isinstance(c, Own) and c.options for c in contenders):
        raise OptionError("--tune is for gic_x, which is not in --codec")
    return contenders
