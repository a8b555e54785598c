"""A PNM file may hold several pictures, one after another. Pillow sees only the first."""

import re

_GAP = rb"(?:\s|#[^\r\n]*+)++"
_HEADER = re.compile(rb"\s*+(P[1-6])%b(\d++)%b(\d++)" % (_GAP, _GAP))
_WHITE = re.compile(_GAP + rb"(\d++)")
_PLAIN_SAMPLES = re.compile(rb"(?:[\d\s]++|#[^\r\n]*+)*+")


def _end(data: bytes, header: re.Match[bytes]) -> int:
    kind, width, height = header[1], int(header[2]), int(header[3])
    if kind == b"P4":
        return header.end() + 1 + -(-width // 8) * height
    if kind > b"P4" and (white := _WHITE.match(data, header.end())):
        pixel_bytes = (3 if kind == b"P6" else 1) * (2 if int(white[1]) > 255 else 1)
        return white.end() + 1 + width * height * pixel_bytes
    samples = _PLAIN_SAMPLES.match(data, header.end())
    return samples.end() if samples else len(data)


def picture_starts(data: bytes) -> list[int]:
    """Empty for any other kind of file."""
    starts, position = [], 0
    while data.startswith(b"P") and (header := _HEADER.match(data, min(position, len(data)))):
        starts.append(header.start(1))
        position = _end(data, header)
    return starts
