"""Shortening a progressive file without encoding it again."""

import dataclasses

from gictorch.errors import OptionError, TargetError
from gictorch.io.container import read_container, write_container
from gictorch.pictures.decoding import require_progressive
from gictorch.pictures.targets import Target


def truncate_file(data: bytes, target: Target) -> bytes:
    """A valid file within a rate or a size, from the start of a progressive one."""
    container = read_container(data)
    require_progressive(container.header)
    if target.bpp is not None:
        limit = target.bpp * container.header.width * container.header.height / 8
    elif target.max_bytes is not None:
        limit = target.max_bytes
    else:
        raise OptionError("give bpp or max_bytes to truncate to")
    if len(data) <= limit:
        return data
    header = dataclasses.replace(container.header, shortened=True)
    smallest = len(write_container(header, b"", container.chunks))
    if limit < smallest:
        raise TargetError(
            f"{limit:g} bytes is out of reach: this file's range is {smallest} to {len(data)} bytes"
        )
    keep = int(limit) - smallest
    while (
        len(shorter := write_container(header, container.payload[:keep], container.chunks)) > limit
    ):
        keep -= 1
    return shorter
