"""The pictures in a folder."""

from pathlib import Path

from PIL import Image

from gictorch.errors import ImageError

_BEYOND_PILLOW = ".heic", ".heif", ".hif", ".jxl"
# Pillow registers these, but in a folder of pictures they are other things.
_NOT_PICTURES = {".pdf", ".h5", ".hdf", ".mpg", ".mpeg", ".ps", ".eps", ".bufr", ".grib", ".gic"}


def find_files(folder: Path, suffixes: set[str] | None = None) -> list[Path]:
    """The visible files under a folder, or those with one of the suffixes, in sorted order."""
    return sorted(
        path
        for path in folder.rglob("*")
        if (suffixes is None or path.suffix.lower() in suffixes)
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
        and path.is_file()
    )


def find_images(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise ImageError(f"{folder}: no such folder")
    suffixes = {*Image.registered_extensions(), *_BEYOND_PILLOW} - _NOT_PICTURES
    if not (found := find_files(folder, suffixes)):
        raise ImageError(f"{folder}: no images in this folder")
    return found
