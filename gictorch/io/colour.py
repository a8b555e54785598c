"""Colour tags, and the ICC profiles that stand for them.

In memory a picture's colour space is always a profile, which is what Pillow passes around. A
profile made from tags names them in its description, so a file can store those few bytes instead.
"""

import contextlib
import io
import re
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageCms

from gictorch.errors import ImageError, Notify
from gictorch.io.code_points import PRIMARIES, SRGB_PRIMARIES, SRGB_TRANSFER, TRANSFERS
from gictorch.io.icc import colorants, display_profile, space_of

Tags = dict[bytes, bytes]  # the bodies of PNG's chunks, by name

CICP, GAMMA, CHROMATICITY = b"cICP", b"gAMA", b"cHRM"
TAG_SIZES = {CICP: 4, GAMMA: 4, CHROMATICITY: 32}
PNG_UNIT = 100_000
_GAMMA_RANGE = 0.01, 100
_VIDEO_RANGE = 16, 235
_DESCRIBED_TAG = re.compile(rb"(cICP|gAMA|cHRM)=((?:[0-9a-f]{8})+)")
_LARGEST_OWN_PROFILE = 2048


def _numbers(body: bytes) -> np.ndarray:
    return np.frombuffer(body, ">u4") / PNG_UNIT


def tag_of(numbers: float | Sequence[float]) -> bytes:
    """The body of a gAMA or cHRM chunk."""
    units = np.nan_to_num(np.atleast_1d(numbers) * float(PNG_UNIT)).clip(0, 2**32 - 1)
    return np.rint(units).astype(">u4").tobytes()


def is_usable(name: bytes, body: bytes) -> bool:
    if len(body) != TAG_SIZES[name]:
        return False
    if name == CICP:
        primaries, transfer, matrix, full_range = body
        return primaries in PRIMARIES and transfer in TRANSFERS and not matrix and full_range < 2
    if name == GAMMA:
        return bool(_GAMMA_RANGE[0] <= _numbers(body)[0] <= _GAMMA_RANGE[1])
    try:
        colorants(_numbers(body).reshape(4, 2))
    except ValueError:
        return False
    return True


def profile_from_tags(tags: Tags, grey: bool) -> bytes:
    """The tags must be usable. What they leave open is as in sRGB."""
    primaries, transfer, signal = SRGB_PRIMARIES, SRGB_TRANSFER, np.linspace(0, 1, 256)
    if CICP in tags:
        tags = {CICP: tags[CICP]}
        primaries, transfer, _, full_range = tags[CICP]
        if not full_range:
            signal = np.interp(255 * signal, _VIDEO_RANGE, (0, 1))
    light = signal ** (1 / _numbers(tags[GAMMA])) if GAMMA in tags else TRANSFERS[transfer](signal)
    points = _numbers(tags[CHROMATICITY]) if CHROMATICITY in tags else PRIMARIES[primaries]
    description = " ".join(f"{name.decode()}={tags[name].hex()}" for name in sorted(tags))
    return display_profile(
        description, np.reshape(points, (4, 2)), light.clip(0, 1), grey, tags.get(CICP)
    )


def tags_from_profile(profile: bytes) -> Tags:
    """The tags from which this very profile was made, or none."""
    if len(profile) > _LARGEST_OWN_PROFILE:
        return {}
    described = _DESCRIBED_TAG.findall(profile.replace(b"\0", b""))  # its text is UTF-16
    tags = {name: bytes.fromhex(digits.decode()) for name, digits in described}
    if not tags or not all(is_usable(*tag) for tag in tags.items()):
        return {}
    return tags if any(profile_from_tags(tags, grey) == profile for grey in (False, True)) else {}


def to_srgb(image: Image.Image, profile: bytes | None) -> Image.Image:
    """An RGB image that needs no profile, from one without alpha."""
    converted = None
    if profile:
        srgb = ImageCms.createProfile("sRGB")
        try:
            converted = ImageCms.profileToProfile(
                image, io.BytesIO(profile), srgb, outputMode="RGB"
            )
        except ImageCms.PyCMSError as cause:
            raise ImageError(f"the ICC profile cannot be applied: {cause}") from None
    converted = converted or image.convert("RGB")
    converted.info = {key: value for key, value in image.info.items() if key != "icc_profile"}
    return converted


def _for_grey(profile: bytes) -> bytes | None:
    """A grey profile that shows each level as an RGB one does, or None if that is as in sRGB."""
    if tags := tags_from_profile(profile):
        return profile_from_tags(tags, grey=True)
    levels = np.arange(256, dtype=np.uint8)
    shown = np.asarray(to_srgb(Image.fromarray(levels[None]).convert("RGB"), profile).convert("L"))[
        0
    ]
    if np.abs(shown.astype(np.int16) - levels).max() <= 1:
        return None
    light, points = TRANSFERS[SRGB_TRANSFER](shown / 255), PRIMARIES[SRGB_PRIMARIES]
    return display_profile("Grey", np.reshape(points, (4, 2)), light.clip(0, 1), grey=True)


def fitting_profile(profile: bytes, grey: bool, notify: Notify) -> bytes | None:
    """One for grey or for RGB samples. A file whose profile is for the other kind is not valid."""
    space, wanted = space_of(profile), "GRAY" if grey else "RGB"
    if space in (wanted, None):
        return profile
    if space == "RGB":
        with contextlib.suppress(ImageError):
            return _for_grey(profile)
    notify(f"the colour profile is for {space}, but the picture is {wanted}, so it was dropped")
    return None
