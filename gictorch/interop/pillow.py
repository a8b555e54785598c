"""Importing this module teaches Pillow to open and save `.gic` files.

`Image.save` takes `codec`, `quality`, `bpp`, `psnr`, `max_bytes`, `effort`, `rate_control`,
`checkpoint` and `keep_metadata`, as `gictorch.encode` does.
"""

from typing import IO, Any

from PIL import Image, ImageFile

from gictorch.codecs.registry import codec_of_file, open_codec
from gictorch.errors import FormatError, GicError
from gictorch.io.container import MAGIC, MAX_HEADER_BYTES, read_container, read_header
from gictorch.io.images import read_picture
from gictorch.pictures.decoding import decode_picture
from gictorch.pictures.encoding import encode_picture
from gictorch.pictures.targets import Target

FORMAT = "GIC"
_NO_LIMIT = 1 << 70  # Pillow applies its own limit, which its users know how to set


class GicFileError(GicError, OSError):
    """Code written for Pillow expects an OSError from a bad file."""


class GicImageFile(ImageFile.ImageFile):
    format = FORMAT
    format_description = "gictorch green image coding"

    def _open(self) -> None:
        assert self.fp is not None
        try:
            header = read_header(self.fp.read(MAX_HEADER_BYTES), _NO_LIMIT)
        except FormatError as cause:
            raise GicFileError(str(cause)) from None
        self._size, self._mode = (header.width, header.height), header.mode
        self.tile = [ImageFile._Tile(FORMAT, (0, 0, *self.size), 0, (self.info,))]


class GicDecoder(ImageFile.PyDecoder):
    _pulls_fd = True

    def decode(self, buffer: Any) -> tuple[int, int]:
        assert self.fd is not None
        try:
            container = read_container(self.fd.read(), max_pixels=_NO_LIMIT)
            image = decode_picture(codec_of_file(container.header), container).to_pillow()
        except GicError as cause:
            raise GicFileError(str(cause)) from None
        self.args[0].update(image.info)
        self.set_as_raw(image.tobytes())
        return -1, 0


def _save(image: Image.Image, file: IO[bytes], filename: str | bytes) -> None:
    option = image.encoderinfo.get
    target = Target(*map(option, ("quality", "bpp", "psnr", "max_bytes")))
    picture = read_picture(image.copy(), keep_metadata=bool(option("keep_metadata")))
    settings = {key: option(key) for key in ("effort", "rate_control")}
    codec = open_codec(option("codec"), option("checkpoint"))
    file.write(encode_picture(codec, picture, target, settings))


Image.register_open(FORMAT, GicImageFile, lambda start: start.startswith(MAGIC))
Image.register_decoder(FORMAT, GicDecoder)
Image.register_save(FORMAT, _save)
Image.register_extension(FORMAT, ".gic")
