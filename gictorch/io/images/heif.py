"""The properties of an AVIF or HEIC file's main picture (ISO/IEC 23008-12), which Pillow hides."""

import struct
from collections.abc import Iterator

_FULL_BOX_BYTES = 4  # a version and flags


def _boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    position = 0
    while position + 8 <= len(data):
        size, name = struct.unpack_from(">I4s", data, position)
        start = position + 8
        if size == 1:
            size, start = int.from_bytes(data[start : start + 8]), start + 8
        position = max(start, position + size) if size else len(data)
        yield name, data[start:position]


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
    for name, body in _boxes(references[_FULL_BOX_BYTES:]):
        source, _, target = struct.unpack_from(">IHI" if references[0] else ">HHH", body)
        if name == b"dimg" and source == item:
            return int(target)
    return None


def _main_properties(data: bytes) -> list[tuple[bytes, bytes]]:
    meta = next((body for name, body in _boxes(data) if name == b"meta"), b"")
    parts = dict(_boxes(meta[_FULL_BOX_BYTES:]))
    if not {b"pitm", b"iprp"} <= parts.keys():
        return []
    main = int.from_bytes(parts[b"pitm"][_FULL_BOX_BYTES:])
    properties, indices = [], dict[int, list[int]]()
    for name, body in _boxes(parts[b"iprp"]):
        if name == b"ipco":
            properties = list(_boxes(body))
        elif name == b"ipma":
            indices |= _associations(body)
    items = main, _first_part(parts.get(b"iref", b""), main) or main
    return [properties[index - 1] for item in items for index in indices.get(item, []) if index]


def primaries_and_transfer(data: bytes) -> tuple[int, int] | None:
    for name, body in _main_properties(data):
        if name == b"colr" and body.startswith(b"nclx"):
            return struct.unpack_from(">HH", body, 4)
    return None


def bit_depth(data: bytes) -> int:
    depths = (body[_FULL_BOX_BYTES + 1] for name, body in _main_properties(data) if name == b"pixi")
    return next(depths, 8)
