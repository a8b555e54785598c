"""Data sets by name: the bundled samples, Kodak, or a folder; and their published curves."""

import hashlib
import os
import time
from collections.abc import Callable, Sequence
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError, URLError
from urllib.request import urlopen

from gictorch.errors import GicError, ImageError, keep_quiet
from gictorch.io.files import write_file
from gictorch.io.images import find_images, read_picture
from gictorch.io.locations import cache_folder, sample_files

KODAK_URL = "http://r0k.us/graphics/kodak/kodak/"
_KODAK_HASHES = (
    "a00210743353", "ae5a495df4ec", "234e61f58550", "e88e788fca00", "ed3d1ee77090", "7f45158999fa",
    "4e3664bf6fe8", "889c3740e4ed", "f8453140e63a", "fabe11b5c4f0", "ab4dd9bf8431", "f412db2168e5",
    "875703d56fb9", "2bd5029ee75a", "b5353e751127", "ed21745fd32f", "566bc866664e", "3475af71066f",
    "7956408ef242", "666ce8f2db55", "2d6902daf7c4", "f430842120c1", "81992a835922", "e3e3ccc3e795",
)  # fmt: skip
_TIMEOUT_SECONDS = 4
_PAUSES = 0.5, 1.5, 4  # seconds before each further try


def data_roots() -> list[Path]:
    """`$GICTORCH_DATA`, then the user's cache."""
    given = os.environ.get("GICTORCH_DATA")
    return [*([Path(given)] if given else []), cache_folder() / "data"]


def pixel_hash(source: Path | bytes) -> str:
    """Mirrors of a data set pack the same pixels into different files."""
    return hashlib.sha256(read_picture(source, notify=keep_quiet).rgb().tobytes()).hexdigest()[:12]


def _may_pass(fault: Exception) -> bool:
    """A busy server or a broken transfer may. No route to the server, or no such file, will not."""
    if isinstance(fault, HTTPError):
        return fault.code >= 500 or fault.code in (408, 429)
    return not isinstance(fault, URLError)


def _fetched(url: str, pauses: Sequence[float] = _PAUSES) -> bytes:
    try:
        with urlopen(url, timeout=_TIMEOUT_SECONDS) as response:
            return bytes(response.read())
    except (OSError, HTTPException) as fault:
        if not (pauses and _may_pass(fault)):
            cause = (
                f"status {fault.code}, {fault.reason}" if isinstance(fault, HTTPError) else fault
            )
            raise GicError(f"cannot download {url} ({cause})") from None
    time.sleep(pauses[0])
    return _fetched(url, pauses[1:])


def download(url: str, path: Path, is_right: Callable[[bytes], bool]) -> None:
    if not is_right(data := _fetched(url)):
        raise GicError(f"{url} is not the expected file: its checksum differs")
    write_file(path, data)


def kodak_files() -> list[Path]:
    files = []
    for number, expected in enumerate(_KODAK_HASHES, 1):
        stem = f"kodim{number:02}"
        found = [path for root in data_roots() for path in sorted(root.glob(f"kodak/{stem}.*"))]
        if found and pixel_hash(found[0]) != expected:
            raise ImageError(f"{found[0]} is not Kodak's image {number}: its pixels differ")
        files.append(found[0] if found else _fetch_kodak(f"{stem}.png", expected))
    return files


def _fetch_kodak(name: str, expected: str) -> Path:
    path = data_roots()[-1] / "kodak" / name
    try:
        download(KODAK_URL + name, path, lambda data: pixel_hash(data) == expected)
    except GicError as cause:
        raise GicError(
            f"Kodak is not here: {cause}. Put kodim01.png to kodim24.png in $GICTORCH_DATA/kodak "
            f"or {path.parent}, or use --dataset samples, which needs no files"
        ) from None
    return path


def dataset_files(name: str) -> list[Path]:
    if name == "samples":
        return sample_files()
    if name == "kodak":
        return kodak_files()
    if not Path(name).is_dir():
        raise ImageError(f"{name}: no such folder; a data set is samples, kodak or a folder")
    return find_images(Path(name))


def is_kodak(files: list[Path]) -> bool:
    """By their pixels, whatever the folder is called."""
    try:
        count = len(_KODAK_HASHES)
        return len(files) == count and set(map(pixel_hash, files)) == set(_KODAK_HASHES)
    except ImageError:
        return False
