"""Reading and atomic writing of whole files, with errors that name the cause."""

import contextlib
import os
import re
import stat
import uuid
from functools import partial
from pathlib import Path
from typing import IO

from gictorch.errors import GicError

PathLike = str | os.PathLike[str]
_DESCRIPTOR = re.compile(r"/dev/std(out|err)|/(dev|proc/[^/]+)/fd/\d+")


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


def read_open_file(file: IO[bytes], error: type[GicError] = GicError) -> bytes:
    """From where the file stands to its end. It stays open."""
    try:
        data = file.read()
    except UnicodeError:
        data = None
    except (OSError, ValueError) as cause:
        raise error(f"cannot read the open file: {cause}") from None
    if not isinstance(data, bytes | bytearray):
        raise error("the file is not open for bytes: open it with mode 'rb'")
    if not data:
        raise error("the open file is empty or at its end, from which seek(0) goes back")
    return bytes(data)


def _file_type(path: PathLike) -> int | None:
    try:
        return stat.S_IFMT(os.stat(path).st_mode)
    except (OSError, ValueError):
        return None


def _is_stream(path: PathLike) -> bool:
    """A pipe, a character device or a descriptor from the shell: writing to it destroys nothing."""
    is_descriptor = _DESCRIPTOR.fullmatch(os.path.abspath(path)) is not None
    return is_descriptor or _file_type(path) in (stat.S_IFIFO, stat.S_IFCHR, stat.S_IFSOCK)


def refuse_existing(path: Path) -> None:
    if os.path.lexists(path) and not _is_stream(path):
        raise GicError(f"{path} exists; pass --force to overwrite it")


def write_file(path: PathLike, data: bytes, source: PathLike | None = None) -> None:
    """Write all of `data` or raise. Links are followed, and pipes and devices are written into.

    The file is no more open to others than the one that it replaces, or than its `source`.
    """
    try:
        if _is_stream(path) or _file_type(path) == stat.S_IFBLK:
            with open(os.open(path, os.O_WRONLY | os.O_APPEND), "wb") as file:
                file.write(data)
        else:
            _replace(Path(os.path.realpath(path)), data, source)
    except OSError as cause:
        raise GicError(f"{path}: cannot write: {cause.strerror}") from None


def _permissions(path: PathLike | None) -> int | None:
    return os.stat(path).st_mode & 0o777 if path and _file_type(path) == stat.S_IFREG else None


def _replace(path: Path, data: bytes, source: PathLike | None) -> None:
    """In one step, so that a full disk or Ctrl-C leaves no partial file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.parent / f".{uuid.uuid4().hex}.part"
    own, of_source = _permissions(path), _permissions(source)
    mode = (0o666 if own is None else own) & (0o777 if of_source is None else of_source | 0o700)
    try:
        with open(draft, "xb", opener=partial(os.open, mode=mode)) as file:
            if own is not None:
                with contextlib.suppress(OSError):  # some file systems have no permissions
                    os.chmod(draft, mode)  # with the bits that the umask took
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)
