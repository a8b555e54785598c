"""The terms that both designs of cascade share."""

from collections.abc import Sequence
from typing import TypeVar

from gictorch.errors import OptionError

Entry = TypeVar("Entry")
KINDS = ("P", "QR")  # of plane, each with a cascade of its own


def at_depth(values: Sequence[Entry], depth: int) -> Entry:
    """Lists run from the finest level down, and their last entry serves all deeper ones."""
    return values[min(depth, len(values) - 1)]


def require_entries(options: object, *keys: str) -> None:
    for key in keys:
        if not getattr(options, key):
            raise OptionError(f"recipe key 'model.{key}' needs at least one entry")
