"""What travels beside the colour payload: alpha, the colour space and metadata, all lossless."""

import lzma
import struct
from typing import Any

import numpy as np

from gictorch.errors import FormatError, ImageError
from gictorch.io.colour import CICP, TAG_SIZES, is_usable, profile_from_tags, tags_from_profile
from gictorch.io.metadata import resolution
from gictorch.io.picture import Picture

ALPHA, ICC, EXIF, XMP, DPI = b"ALPH", b"ICCP", b"EXIF", b"XMP ", b"DPI "
_METADATA = {ICC: "icc_profile", EXIF: "exif", XMP: "xmp"}
SEAMS = b"SEAM"
CHUNK_NAMES = {ALPHA: "alpha", **_METADATA, DPI: "dpi", SEAMS: "seams"}
CHUNK_NAMES |= {tag: tag.decode() for tag in TAG_SIZES}
_DPI_LAYOUT = struct.Struct("<2d")
MAX_METADATA_BYTES = 1 << 24
_FILTERS = [{"id": lzma.FILTER_LZMA2, "preset": 4, "dict_size": 1 << 22}]


def _compress(data: bytes) -> bytes:
    return lzma.compress(data, lzma.FORMAT_RAW, filters=_FILTERS)


def _invalid(tag: bytes) -> FormatError:
    return FormatError(f"the file is corrupt: its {tag.decode()} chunk is not valid")


def _inflate(tag: bytes, data: bytes, bound: int) -> bytes:
    inflater = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=_FILTERS)
    try:
        body = inflater.decompress(data, bound + 1)
    except lzma.LZMAError:
        raise _invalid(tag) from None
    if len(body) > bound or not inflater.eof:
        raise FormatError(f"the file is corrupt: its {tag.decode()} chunk is cut or too large")
    return body


def metadata_bodies(picture: Picture) -> dict[bytes, bytes]:
    """By their chunks' tags, and not yet packed."""
    bodies: dict[bytes, bytes] = {}
    for tag, key in _METADATA.items():
        if not (body := picture.metadata.get(key)):
            continue
        if len(body) > MAX_METADATA_BYTES:
            raise ImageError(f"the picture's {key} is larger than 16 MB")
        bodies |= (tag == ICC and tags_from_profile(body)) or {tag: bytes(body)}
    if dpi := picture.metadata.get("dpi"):
        bodies[DPI] = _DPI_LAYOUT.pack(*dpi)
    return bodies


def pack_chunks(picture: Picture) -> dict[bytes, bytes]:
    chunks = {}
    if picture.alpha is not None:
        differences = np.diff(picture.alpha, axis=1, prepend=np.uint8(0))
        chunks[ALPHA] = _compress(differences.tobytes())
    bodies = metadata_bodies(picture).items()
    return chunks | {tag: _compress(body) if tag in _METADATA else body for tag, body in bodies}


def unpack_alpha(chunks: dict[bytes, bytes], height: int, width: int) -> np.ndarray | None:
    if ALPHA not in chunks:
        return None
    differences = np.frombuffer(_inflate(ALPHA, chunks[ALPHA], height * width), np.uint8)
    if differences.size != height * width:
        raise FormatError("the file is corrupt: its alpha is not the size of the picture")
    return differences.reshape(height, width).cumsum(axis=1, dtype=np.uint8)


def unpack_metadata(chunks: dict[bytes, bytes], grey: bool) -> dict[str, Any]:
    """Under Pillow's keys. Unknown tags are passed over, so later versions may add some."""
    metadata: dict[str, Any] = {
        key: _inflate(tag, chunks[tag], MAX_METADATA_BYTES)
        for tag, key in _METADATA.items()
        if tag in chunks
    }
    colour_tags = {tag: chunks[tag] for tag in TAG_SIZES if tag in chunks}
    for tag, body in colour_tags.items():
        if not is_usable(tag, body):
            raise _invalid(tag)
    if CICP in colour_tags or (colour_tags and ICC not in chunks):
        metadata["icc_profile"] = profile_from_tags(colour_tags, grey)
    if DPI in chunks:
        is_whole = len(chunks[DPI]) == _DPI_LAYOUT.size
        if not (is_whole and (dpi := resolution(_DPI_LAYOUT.unpack(chunks[DPI])))):
            raise _invalid(DPI)
        metadata["dpi"] = dpi
    return metadata
