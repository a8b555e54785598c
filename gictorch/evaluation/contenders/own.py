"""Our codecs."""

import contextlib
from collections.abc import Sequence
from typing import Any

from gictorch.codecs.base import Codec
from gictorch.errors import ImageError, TargetError
from gictorch.evaluation.contenders.base import DEFAULT_QUALITIES, Contender, Shape
from gictorch.io.container import read_container
from gictorch.io.picture import Picture
from gictorch.pictures.batches import encode_pictures
from gictorch.pictures.decoding import decode_picture
from gictorch.pictures.describe import Spending
from gictorch.pictures.encoding import encode_picture
from gictorch.pictures.targets import Target
from gictorch.pictures.truncation import truncate_file
from gictorch.pictures.workers import Workers
from gictorch.rate.quality import MAX_QUALITY, MIN_QUALITY

_SMALLEST_CUT = 64  # bytes; the container needs some


class Own(Contender):
    """Its settings are values of `target`, which is a field of Target. `options` are encode's."""

    def __init__(
        self,
        name: str,
        codec: Codec,
        settings: Sequence[float] = (),
        *,
        target: str = "quality",
        threads: int = 1,  # as AVIF has, so that the times compare
        **options: Any,
    ) -> None:
        self.name, self.codec, self.options, self.target = name, codec, options, target
        self.settings, self.workers = settings or DEFAULT_QUALITIES, Workers(threads)
        self.span = (MIN_QUALITY, MAX_QUALITY) if target == "quality" else None
        self.model_bytes = len(codec.checkpoint.to_bytes())
        self.uses_device = codec.uses_device
        self.has_batches = codec.batch_area > 0 and target == "quality"
        self.about = {
            "codec": codec.checkpoint.codec,
            "model_id": codec.checkpoint.model_id.hex(),
            "options": options,
            "target": target,
            "threads": threads,
            "device": codec.device if codec.uses_device else "cpu",
        }

    def encode(self, picture: Picture, setting: float) -> bytes:
        wanted: dict[str, Any] = {self.target: setting}
        try:
            return encode_picture(self.codec, picture, Target(**wanted), self.options, self.workers)
        except TargetError as cause:
            raise ImageError(f"{self.name}: {cause}") from None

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
