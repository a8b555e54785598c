"""Reading and atomic writing of whole files, with errors that name the cause."""

import os
import uuid
from pathlib import Path

from gictorch.errors import GicError

PathLike = str | os.PathLike[str]


def read_file(path: PathLike, error: type[GicError] = GicError) -> bytes:
    try:
        data = Path(path).read_bytes()
    except FileNotFoundError:
        raise error(f"{path}: no such file") from None
    except (OSError, ValueError) as cause:
        raise error(f"{path}: cannot read: {getattr(cause, 'strerror', cause)}") from None
    if not data:
        raise error(f"{path}: the file is empty")
    return data


def refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        raise GicError(f"{path} exists; pass --force to overwrite it")


def write_file(path: PathLike, data: bytes) -> None:
    """Replace `path` in one step, so that a full disk or Ctrl-C leaves no partial file."""
    path = Path(path)
    draft = path.parent / f".{uuid.uuid4().hex}.part"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with open(draft, "xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as cause:
        raise GicError(f"{path}: cannot write: {cause.strerror}") from None
