"""What travels beside the colour payload: alpha, the ICC profile and metadata, all lossless."""

import lzma

import numpy as np

from gictorch.errors import FormatError, ImageError
from gictorch.io.picture import Picture

ALPHA, ICC, EXIF, XMP = b"ALPH", b"ICCP", b"EXIF", b"XMP "
_METADATA = {ICC: "icc_profile", EXIF: "exif", XMP: "xmp"}
CHUNK_NAMES = {ALPHA: "alpha", **_METADATA}
_MAX_METADATA_BYTES = 1 << 24
_FILTERS = [{"id": lzma.FILTER_LZMA2, "preset": 4, "dict_size": 1 << 22}]


def _compress(data: bytes) -> bytes:
    return lzma.compress(data, lzma.FORMAT_RAW, filters=_FILTERS)


def _inflate(tag: bytes, data: bytes, bound: int) -> bytes:
    inflater = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=_FILTERS)
    try:
        body = inflater.decompress(data, bound + 1)
    except lzma.LZMAError:
        raise FormatError(f"the file is corrupt: its {tag.decode()} chunk is not valid") from None
    if len(body) > bound or not inflater.eof:
        raise FormatError(f"the file is corrupt: its {tag.decode()} chunk is cut or too large")
    return body


def pack_chunks(picture: Picture) -> dict[bytes, bytes]:
    chunks = {}
    if picture.alpha is not None:
        differences = np.diff(picture.alpha, axis=1, prepend=np.uint8(0))
        chunks[ALPHA] = _compress(differences.tobytes())
    for tag, key in _METADATA.items():
        if body := picture.metadata.get(key):
            if len(body) > _MAX_METADATA_BYTES:
                raise ImageError(f"the picture's {key} is larger than 16 MB")
            chunks[tag] = _compress(body)
    return chunks


def unpack_chunks(
    chunks: dict[bytes, bytes], height: int, width: int
) -> tuple[np.ndarray | None, dict[str, bytes]]:
    """Alpha and metadata. Unknown tags are passed over, so later versions may add some."""
    alpha = None
    if ALPHA in chunks:
        differences = np.frombuffer(_inflate(ALPHA, chunks[ALPHA], height * width), np.uint8)
        if differences.size != height * width:
            raise FormatError("the file is corrupt: its alpha is not the size of the picture")
        alpha = differences.reshape(height, width).cumsum(axis=1, dtype=np.uint8)
    metadata = {
        key: _inflate(tag, chunks[tag], _MAX_METADATA_BYTES)
        for tag, key in _METADATA.items()
        if tag in chunks
    }
    return alpha, metadata
