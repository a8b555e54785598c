"""Importing this module teaches Pillow to open and save `.gic` files.

`Image.save` takes `codec`, `quality`, `bpp`, `psnr`, `ssimulacra2`, `max_bytes`, `tune`, `effort`,
`palette`, `rate_control`, `checkpoint`, `keep_metadata`, `stretch` and `drop_hidden`, as
`gictorch.encode` does, and `icc_profile`, `exif`, `xmp` and `dpi`, as Pillow's own formats do.
"""

import contextlib
import dataclasses
from collections.abc import Iterator
from typing import IO, Any

from PIL import Image, ImageFile

from gictorch.codecs.registry import codec_of_file, open_codec
from gictorch.errors import FormatError, GicError, OptionError
from gictorch.io.chunks import unpack_metadata
from gictorch.io.container import MAGIC, peek, read_container
from gictorch.io.images import read_picture, with_its_file
from gictorch.io.images.colour_space import set_profile
from gictorch.io.images.pillow import samples_and_profile
from gictorch.io.images.reading import Reading
from gictorch.io.metadata import resolution
from gictorch.io.picture import Picture
from gictorch.pictures.decoding import decode_picture
from gictorch.pictures.encoding import encode_picture
from gictorch.pictures.hidden import without_hidden_colour
from gictorch.pictures.targets import Target

FORMAT = "GIC"
_NO_LIMIT = 1 << 70  # Pillow applies its own limit, which its users know how to set
_METADATA_OPTIONS = "icc_profile", "exif", "xmp", "dpi"


class GicFileError(GicError, OSError):
    """Code written for Pillow expects an OSError from a bad file."""


@contextlib.contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except GicError as cause:
        raise GicFileError(str(cause)) from None


class GicImageFile(ImageFile.ImageFile):
    format = FORMAT
    format_description = "gictorch green image coding"

    def _open(self) -> None:
        assert self.fp is not None
        with _as_os_error():
            header, chunks = peek(self.fp, _NO_LIMIT)
        with contextlib.suppress(FormatError):  # loading reports it
            self.info.update(unpack_metadata(chunks, header.channels == 1).items())
        self._size, self._mode = (header.width, header.height), header.mode
        self.tile = [ImageFile._Tile(FORMAT, (0, 0, *self.size), 0)]

    def load_seek(self, position: int) -> None:
        """Having this method tells `ImageFile.Parser` to wait for the whole file."""
        assert self.fp is not None
        self.fp.seek(position)

    def verify(self) -> None:
        if self.fp is None:
            raise RuntimeError("verify must be called directly after open")
        self.fp.seek(0)
        data = self.fp.read()
        super().verify()
        with _as_os_error():
            read_container(data, max_pixels=_NO_LIMIT)


class GicDecoder(ImageFile.PyDecoder):
    _pulls_fd = True

    def decode(self, buffer: Any) -> tuple[int, int]:
        assert self.fd is not None
        with _as_os_error():
            warned_of = Image.MAX_IMAGE_PIXELS  # Pillow refuses twice as many
            limit = _NO_LIMIT if warned_of is None else int(2 * warned_of)
            container = read_container(self.fd.read(), max_pixels=limit)
            image = decode_picture(codec_of_file(container.header), container).to_pillow()
        self.set_as_raw(image.tobytes())
        return -1, 0


def _checked(key: str, value: Any) -> Any:
    if key == "dpi":
        if not (dpi := resolution(value)):
            raise OptionError(f"dpi must be two positive numbers, not {value!r}")
        return dpi
    if isinstance(value, Image.Exif):
        return value.tobytes()
    if key == "xmp" and isinstance(value, str):
        return value.encode()
    if not isinstance(value, bytes | bytearray):
        raise OptionError(f"{key} must be bytes, not {type(value).__name__}")
    return bytes(value)


def _picture_to_save(image: Image.Image) -> Picture:
    """The current frame. An option replaces the image's own metadata, and an empty one drops it."""
    options = image.encoderinfo
    keep_all = bool(options.get("keep_metadata"))
    reading = Reading(None, keep_all, bool(options.get("stretch")))
    samples, profile = samples_and_profile(*with_its_file(image, reading), reading)
    still = samples.copy()
    given = {key: _checked(key, options[key]) for key in _METADATA_OPTIONS if options.get(key)}
    dropped = options.keys() - given.keys()
    if not image.info.get("icc_profile"):  # then None is what `info.get` gave, and tags remain
        dropped.discard("icc_profile")
    still.info.update(given.items())
    set_profile(still, given.get("icc_profile") or profile)
    picture = read_picture(still, None, keep_all or bool(given))
    kept = {*(_METADATA_OPTIONS if keep_all else ["icc_profile"]), *given} - dropped
    metadata = {key: value for key, value in picture.metadata.items() if key in kept}
    return dataclasses.replace(picture, metadata=metadata)


def _save(image: Image.Image, file: IO[bytes], filename: str | bytes) -> None:
    option = image.encoderinfo.get
    if option("lossless"):
        raise OptionError("lossless=True is not supported: every .gic file is lossy")
    target = Target(*map(option, ("quality", "bpp", "psnr", "max_bytes", "ssimulacra2")))
    picture = _picture_to_save(image)
    if option("drop_hidden"):
        picture = without_hidden_colour(picture)
    settings = {key: option(key) for key in ("effort", "rate_control", "tune", "palette")}
    codec = open_codec(option("codec"), option("checkpoint"))
    file.write(encode_picture(codec, picture, target, settings))


Image.register_open(FORMAT, GicImageFile, lambda start: start.startswith(MAGIC))
Image.register_decoder(FORMAT, GicDecoder)
Image.register_save(FORMAT, _save)
Image.register_extension(FORMAT, ".gic")
Image.register_mime(FORMAT, "image/gic")
