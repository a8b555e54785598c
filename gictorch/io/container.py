"""The `.gic` container: header, tile streams, tagged chunks and CRC (docs/format.md)."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import IO, NamedTuple

from gictorch.errors import FormatError, ImageError
from gictorch.io.tiles import TILE_UNIT, tile_count

MAGIC = b"GIC"
FIRST_VERSION, VERSION = 1, 2
MODEL_ID_BYTES = 4
MAX_PIXELS = 178_956_970  # Pillow's own limit
_MAX_HEADER_BYTES = 30 + 256
_CRC_BYTES = 4
_GREY, _HAS_CHUNKS, _SHORTENED, _HAS_ALPHA, _TILE_SHIFT = 1, 2, 4, 8, 4
_TILE_MARGIN, _SLACK, _ALLOWANCE, _LEAST_RELEASED_TILE = 128, 5, 1 << 20, 1024
NEWER_FILE = "the file is newer than this gictorch reads; upgrade it"
_CUT_HEADER = "the file is truncated inside its header"


class Extension(NamedTuple):
    """What version 2 adds to the header, in the file's order. In version 1 all are 0."""

    features: int = 0
    alpha_coding: int = 0
    more_streams: int = 0
    depth: int = 0
    signed: int = 0
    black_margin: int = 0
    white_margin: int = 0


@dataclass(frozen=True)
class Header:
    codec: int
    model_id: bytes
    width: int
    height: int
    channels: int
    tile: int
    shortened: bool = False  # the payload was cut on purpose, and the CRC covers what is left
    alpha: bool = False  # said here so that a picture's mode is known from its header alone
    extension: Extension | None = None  # None in version 1

    @property
    def version(self) -> int:
        return FIRST_VERSION if self.extension is None else VERSION

    def require_known(self) -> None:
        """Before any pixels are decoded. The size and the metadata can be read regardless."""
        for name, value in (self.extension or Extension())._asdict().items():
            if value and (name, value) != ("depth", 8):
                raise FormatError(f"{NEWER_FILE} ({name.replace('_', ' ')}: {value})")

    @property
    def mode(self) -> str:
        """Pillow's name for the picture's channels."""
        return ("L" if self.channels == 1 else "RGB") + "A" * self.alpha


@dataclass(frozen=True)
class Container:
    header: Header
    payload: bytes
    chunks: dict[bytes, bytes] = field(default_factory=dict)
    complete: bool = True
    data: bytes = field(default=b"", repr=False)  # the file itself, if it is complete

    @property
    def partial(self) -> bool:
        return self.header.shortened or not self.complete

    def streams(self) -> list[bytes]:
        """Each tile's bytes, in raster order."""
        count = tile_count(self.header.height, self.header.width, self.header.tile)
        return _split_streams(self.payload, count, not self.partial)


def check_area(width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise ImageError(f"the picture has {width}×{height} pixels, more than {MAX_PIXELS:,}")


class _Reader:
    def __init__(self, data: bytes, ran_out: str) -> None:
        self.data, self.position, self.ran_out = data, 0, ran_out

    @property
    def left(self) -> int:
        return len(self.data) - self.position

    def take(self, count: int) -> bytes:
        if count > self.left:
            raise FormatError(self.ran_out)
        self.position += count
        return self.data[self.position - count : self.position]

    def varint(self) -> int:
        value = 0
        for shift in range(0, 35, 7):
            byte = self.take(1)[0]
            value |= (byte & 127) << shift
            if byte < 128:
                return value
        raise FormatError("the file is corrupt: a length runs past five bytes")


def _varint(value: int) -> bytes:
    out = bytearray()
    while value > 127:
        out.append(value & 127 | 128)
        value >>= 7
    return bytes([*out, value])


def _sized(data: bytes) -> bytes:
    return _varint(len(data)) + data


def interleave(tiles: Sequence[Sequence[bytes]]) -> bytes:
    """A payload from each tile's layers, ordered by layer so that a prefix covers every tile."""
    if len(tiles) == 1:
        return b"".join(tiles[0])
    layers = zip_longest(*tiles, fillvalue=b"")
    return b"".join(_sized(piece) for layer in layers for piece in layer)


def write_container(header: Header, payload: bytes, chunks: dict[bytes, bytes]) -> bytes:
    tagged = b"".join(tag + _sized(body) for tag, body in chunks.items())
    flags = _GREY * (header.channels == 1) | _HAS_CHUNKS * bool(chunks)
    flags |= _SHORTENED * header.shortened | _HAS_ALPHA * header.alpha
    flags |= (header.tile // TILE_UNIT - 1) << _TILE_SHIFT
    numbers = [header.width, header.height, len(payload)] + [len(tagged)] * bool(chunks)
    fields = b"".join(map(_varint, header.extension or ())).rstrip(b"\0")
    version, extension = (VERSION, _sized(fields)) if fields else (FIRST_VERSION, b"")
    start = MAGIC + bytes([version, header.codec, flags]) + header.model_id
    body = b"".join([start, *map(_varint, numbers), extension, payload, tagged])
    return body + zlib.crc32(body).to_bytes(_CRC_BYTES, "little")


def _read_extension(reader: _Reader) -> Extension:
    """Fields that it lacks are 0, and those after the known ones are passed over."""
    own = _Reader(
        reader.take(reader.take(1)[0]), "the file is corrupt: its header ends in a number"
    )
    return Extension(*(own.varint() if own.left else 0 for _ in Extension._fields))


def _read_header(reader: _Reader, max_pixels: int) -> tuple[Header, int, int]:
    """The header, then the lengths of the payload and of the chunks."""
    if not reader.data:
        raise FormatError("the file is empty")
    if not MAGIC.startswith(reader.data[: len(MAGIC)]):
        raise FormatError("not a .gic file")
    version, codec, flags = reader.take(len(MAGIC) + 3)[len(MAGIC) :]
    if not FIRST_VERSION <= version <= VERSION:
        age = "newer than this gictorch reads; upgrade it" if version > VERSION else "not valid"
        raise FormatError(f"format version {version} is {age}, or the file is corrupt")
    model_id = reader.take(MODEL_ID_BYTES)
    width, height, payload_bytes = reader.varint(), reader.varint(), reader.varint()
    chunk_bytes = reader.varint() if flags & _HAS_CHUNKS else 0
    extension = None if version == FIRST_VERSION else _read_extension(reader)
    tile = ((flags >> _TILE_SHIFT) + 1) * TILE_UNIT
    if not (width and height):
        raise FormatError("the file is corrupt: its picture has no pixels")
    if width * height > max_pixels:
        raise FormatError(
            f"the file claims {width}×{height} pixels, more than max_pixels ({max_pixels:,})"
        )
    channels = 1 if flags & _GREY else 3
    marks = bool(flags & _SHORTENED), bool(flags & _HAS_ALPHA)
    return (
        Header(codec, model_id, width, height, channels, tile, *marks, extension),
        payload_bytes,
        chunk_bytes,
    )


def _check_tiling(header: Header, max_pixels: int, is_whole: bool) -> None:
    """A tile takes time even if it has few pixels. docs/format.md gives the rule."""
    if is_whole and max_pixels >= MAX_PIXELS and header.tile >= _LEAST_RELEASED_TILE:
        return
    height, width = (
        side + _TILE_MARGIN * tile_count(side, 1, header.tile)
        for side in (header.height, header.width)
    )
    if (needed := -((_ALLOWANCE - height * width) // _SLACK)) > max_pixels:
        raise FormatError(
            f"the file claims {header.width}×{header.height} pixels in tiles of {header.tile}, "
            f"which decode as slowly as {needed:,}, more than max_pixels ({max_pixels:,})"
        )


def peek(file: IO[bytes], max_pixels: int = MAX_PIXELS) -> tuple[Header, dict[bytes, bytes]]:
    """The header and the chunks, without the payload, so the CRC has not vouched for them.

    Chunks that are cut or malformed are left for `read_container` to refuse.
    """
    start, reader = file.tell(), _Reader(file.read(_MAX_HEADER_BYTES), _CUT_HEADER)
    header, payload_bytes, chunk_bytes = _read_header(reader, max_pixels)
    if not chunk_bytes:
        return header, {}
    file.seek(start + reader.position + payload_bytes)
    try:
        return header, _split_chunks(file.read()[:chunk_bytes])
    except FormatError:
        return header, {}


def _split_streams(payload: bytes, count: int, complete: bool) -> list[bytes]:
    if count == 1:
        return [payload]
    reader = _Reader(payload, "the file is corrupt: a tile runs past the payload")
    pieces = []
    try:
        while reader.left:
            size = reader.varint()
            pieces.append(reader.take(size if complete else min(size, reader.left)))
    except FormatError:
        if complete:
            raise
    if complete and (not pieces or len(pieces) % count):
        raise FormatError("the file is corrupt: a layer lacks some of its tiles")
    return [b"".join(pieces[tile::count]) for tile in range(count)]


def _split_chunks(data: bytes) -> dict[bytes, bytes]:
    reader = _Reader(data, "the file is corrupt: a chunk runs past the end")
    chunks = {}
    while reader.left:
        tag = reader.take(4)
        chunks[tag] = reader.take(reader.varint())
    return chunks


def read_container(data: bytes, partial: bool = False, max_pixels: int | None = None) -> Container:
    """Check and split a file. With `partial`, a cut file gives what is left of its streams."""
    reader, limit = _Reader(data, _CUT_HEADER), MAX_PIXELS if max_pixels is None else max_pixels
    header, payload_bytes, chunk_bytes = _read_header(reader, limit)
    missing = payload_bytes + chunk_bytes + _CRC_BYTES - reader.left
    _check_tiling(header, limit, is_whole=missing <= 0 and not header.shortened)
    if missing > 0:
        if not partial:
            raise FormatError(
                f"the file is truncated: it has {len(data)} of {len(data) + missing} bytes"
            )
        return Container(header, reader.take(min(payload_bytes, reader.left)), complete=False)
    if missing < 0:
        raise FormatError(f"the file is corrupt: {-missing} bytes follow its end")
    if zlib.crc32(data[:-_CRC_BYTES]) != int.from_bytes(data[-_CRC_BYTES:], "little"):
        raise FormatError("the file is corrupt: its CRC checksum does not match")
    payload, chunks = reader.take(payload_bytes), _split_chunks(reader.take(chunk_bytes))
    return Container(header, payload, chunks, data=bytes(data))
