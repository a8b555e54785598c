"""Writes a display profile (ICC.1:2022, version 4.4) from chromaticities and a curve.

Pillow's colour engine builds only sRGB, Lab and XYZ profiles, and stamps each with the time.
"""

import struct

import numpy as np

_D50 = np.array([0.9642, 1.0, 0.8249], float)  # the white to which every profile refers its colours
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]], float
)
_HEADER_BYTES, _ENTRY_BYTES = 128, 12
_DATE = (2026, 1, 1, 0, 0, 0)  # fixed, so that equal tags give equal bytes
_LARGEST_NUMBER = 1 << 14


def space_of(profile: bytes) -> str | None:
    """Such as "RGB", "GRAY" or "CMYK". None if these bytes are no profile."""
    return profile[16:20].decode("ascii", "replace").strip() if profile[36:40] == b"acsp" else None


def is_grey_profile(profile: bytes) -> bool:
    return space_of(profile) == "GRAY"


def colorants(chromaticities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From 4×2 x and y of white, red, green and blue: the matrices RGB → XYZ and white → D50.

    Raises ValueError if they span no colour space.
    """
    x, y = chromaticities.T
    xyz = np.stack([x, y, 1 - x - y])
    with np.errstate(all="ignore"):
        white, primaries = xyz[:, 0] / y[0], xyz[:, 1:]
        gains = _BRADFORD @ _D50 / (_BRADFORD @ white)
        adaptation = np.linalg.solve(_BRADFORD, gains[:, None] * _BRADFORD)
        shares = np.linalg.solve(primaries, white)
        to_xyz = adaptation @ (primaries * shares)
    if not ((shares > 0).all() and np.abs([to_xyz, adaptation]).max() < _LARGEST_NUMBER):
        raise ValueError("white does not lie between the primaries")
    return to_xyz, adaptation


def _fixed_point(values: np.ndarray) -> bytes:
    return np.rint(values * 65536).astype(">i4").tobytes()


def _typed(kind: bytes, body: bytes) -> bytes:
    return kind + bytes(4) + body


def _text(text: str) -> bytes:
    body = text.encode("utf-16-be")
    return _typed(b"mluc", struct.pack(">II4sII", 1, 12, b"enUS", len(body), 28) + body)


def _assemble(space: bytes, tags: dict[bytes, bytes]) -> bytes:
    start = _HEADER_BYTES + 4 + _ENTRY_BYTES * len(tags)
    table, bodies, offsets = struct.pack(">I", len(tags)), b"", {}
    for name, body in tags.items():
        if body not in offsets:
            offsets[body] = start + len(bodies)
            bodies += body + bytes(-len(body) % 4)
        table += struct.pack(">4sII", name, offsets[body], len(body))
    fields = (start + len(bodies), 0x04400000, b"mntr", space, b"XYZ ", *_DATE, b"acsp")
    header = struct.pack(">I4xI4s4s4s6H4s28x", *fields) + _fixed_point(_D50)
    return header.ljust(_HEADER_BYTES, b"\0") + table + bodies


def display_profile(
    description: str,
    chromaticities: np.ndarray,
    light: np.ndarray,
    grey: bool,
    code_points: bytes | None = None,
) -> bytes:
    """`light` has, for evenly spaced sample values, the linear light in [0, 1] that each shows."""
    to_xyz, adaptation = colorants(chromaticities)
    table = np.rint(light * 65535).astype(">u2")
    curve = _typed(b"curv", struct.pack(">I", len(table)) + table.tobytes())
    tags = {
        b"desc": _text(description),
        b"cprt": _text("CC0"),
        b"wtpt": _typed(b"XYZ ", _fixed_point(_D50)),
        b"chad": _typed(b"sf32", _fixed_point(adaptation)),
    }
    if grey:
        return _assemble(b"GRAY", tags | {b"kTRC": curve})
    for letter, colorant in zip((b"r", b"g", b"b"), to_xyz.T):
        tags |= {letter + b"XYZ": _typed(b"XYZ ", _fixed_point(colorant)), letter + b"TRC": curve}
    if code_points:
        tags[b"cicp"] = _typed(b"cicp", code_points)
    return _assemble(b"RGB ", tags)


def code_points_of(profile: bytes) -> bytes:
    """The four numbers of a profile's `cicp` tag, or no bytes."""
    return profile.partition(_typed(b"cicp", b""))[2][:4]
