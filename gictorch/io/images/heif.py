"""The properties of an AVIF or HEIC file's main picture (ISO/IEC 23008-12), which Pillow hides."""

import struct
from math import floor

from gictorch.io.images.boxes import boxes

_FULL_BOX_BYTES = 4  # a version and flags


def _associations(box: bytes) -> dict[int, list[int]]:
    """From an `ipma` box, each item's properties, counted from 1."""
    item_bytes, index_bytes = 4 if box[0] else 2, 2 if box[3] & 1 else 1
    index_mask = (1 << (8 * index_bytes - 1)) - 1  # the top bit says "essential"
    found, position = {}, _FULL_BOX_BYTES + 4
    while position + item_bytes < len(box):
        start = position + item_bytes + 1
        item, count = int.from_bytes(box[position : start - 1]), box[start - 1]
        position = start + count * index_bytes
        found[item] = [
            int.from_bytes(box[at : at + index_bytes]) & index_mask
            for at in range(start, position, index_bytes)
        ]
    return found


def _first_part(references: bytes, item: int) -> int | None:
    """From an `iref` box, the first tile of a picture that is a grid."""
    for name, body in boxes(references[_FULL_BOX_BYTES:]):
        source, _, target = struct.unpack_from(">IHI" if references[0] else ">HHH", body)
        if name == b"dimg" and source == item:
            return int(target)
    return None


def _main_properties(data: bytes, with_tiles: bool = True) -> list[tuple[bytes, bytes]]:
    meta = next((body for name, body in boxes(data) if name == b"meta"), b"")
    parts = dict(boxes(meta[_FULL_BOX_BYTES:]))
    if not {b"pitm", b"iprp"} <= parts.keys():
        return []
    main = int.from_bytes(parts[b"pitm"][_FULL_BOX_BYTES:])
    properties, indices = [], dict[int, list[int]]()
    for name, body in boxes(parts[b"iprp"]):
        if name == b"ipco":
            properties = list(boxes(body))
        elif name == b"ipma":
            indices |= _associations(body)
    items = main, (with_tiles and _first_part(parts.get(b"iref", b""), main)) or main
    return [properties[index - 1] for item in items for index in indices.get(item, []) if index]


def primaries_and_transfer(data: bytes) -> tuple[int, int] | None:
    for name, body in _main_properties(data):
        if name == b"colr" and body.startswith(b"nclx"):
            return struct.unpack_from(">HH", body, 4)
    return None


def bit_depth(data: bytes) -> int:
    depths = (body[_FULL_BOX_BYTES + 1] for name, body in _main_properties(data) if name == b"pixi")
    return next(depths, 8)


def clean_aperture(data: bytes, size: tuple[int, int]) -> tuple[int, int, int, int] | None:
    """The box to show of a picture that still has its stored size. Raises ValueError if bad."""
    found = dict(_main_properties(data, with_tiles=False))
    if b"clap" not in found or found.get(b"ispe", b"")[_FULL_BOX_BYTES:] != struct.pack(
        ">2I", *size
    ):
        return None
    fractions = struct.unpack_from(">4IiIiI", found[b"clap"])
    if 0 in fractions[1::2]:
        raise ValueError("it divides by 0")
    width, height, across, down = (a / b for a, b in zip(fractions[::2], fractions[1::2]))
    left, top = floor((size[0] - width) / 2 + across), floor((size[1] - height) / 2 + down)
    right, bottom = left + round(width), top + round(height)
    if not (0 <= left < right <= size[0] and 0 <= top < bottom <= size[1]):
        raise ValueError("it lies outside the picture")
    return left, top, right, bottom
