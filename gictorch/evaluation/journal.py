"""Each measurement as soon as it is made, so that a stopped sweep goes on where it was."""

import contextlib
import hashlib
import json
from pathlib import Path
from typing import Any

from gictorch.errors import GicError
from gictorch.evaluation.measure import Measurement
from gictorch.version import __version__

JOURNAL_FILE = "sweep.jsonl"
_FINISHED = b'{"finished": true}'


def key_for(*causes: Any) -> str:
    """`causes` are all that decides a measurement, so that no other is taken for it."""
    return hashlib.sha256(json.dumps([__version__, *causes]).encode()).hexdigest()[:24]


def _lines(folder: Path) -> list[bytes]:
    path = folder / JOURNAL_FILE
    return path.read_bytes().splitlines() if path.is_file() else []


def is_stopped(folder: Path) -> bool:
    return _lines(folder)[-1:] not in ([], [_FINISHED])


class Journal:
    """A line of JSON for each. Those of a finished sweep are used again only with `resume`."""

    def __init__(self, folder: Path, resume: bool = False) -> None:
        self.path, self.found = folder / JOURNAL_FILE, dict[str, Measurement]()
        lines = _lines(folder)
        self._mode = "wb" if lines[-1:] == [_FINISHED] and not resume else "ab"
        for line in lines if self._mode == "ab" else ():
            with contextlib.suppress(ValueError, TypeError, KeyError):  # a kill may cut a line
                entry = json.loads(line)
                self.found[entry["key"]] = Measurement(**entry["measurement"])

    def _append(self, line: bytes) -> None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with open(self.path, self._mode) as file:
                file.write(b"\n" * bool(file.tell()) + line)
        except OSError as cause:
            raise GicError(f"{self.path}: cannot write: {cause.strerror}") from None
        self._mode = "ab"

    def record(self, key: str, measurement: Measurement) -> None:
        self._append(json.dumps({"key": key, "measurement": vars(measurement)}).encode())

    def finish(self) -> None:
        self._append(_FINISHED)
