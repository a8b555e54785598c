"""Reading `--data photos screens:0.25`: folders, each with its share of the training crops."""

import math
from collections.abc import Sequence
from pathlib import Path

from gictorch.errors import OptionError


def _split(text: str) -> tuple[Path, float | None]:
    """A name that exists is taken whole, even if it ends as a share does."""
    folder, _, ending = text.rpartition(":")
    if not folder or Path(text).exists():
        return Path(text), None
    try:
        share = float(ending)
    except ValueError:
        return Path(text), None
    if not 0 < share < math.inf:
        raise OptionError(f"the share of {folder} must be above 0, not {ending}")
    return Path(folder), share


def read_shares(texts: Sequence[str]) -> list[tuple[Path, float]]:
    """Folders without a share divide what is left of 1. If all have one, any scale will do."""
    named = [_split(text) for text in texts]
    taken = sum(share or 0 for _, share in named)
    unshared = [folder for folder, share in named if share is None]
    if not unshared:
        return [(folder, (share or 0) / taken) for folder, share in named]
    if taken >= 1:
        raise OptionError(f"the shares in --data leave nothing for {unshared[0]}: give it one too")
    return [(folder, share or (1 - taken) / len(unshared)) for folder, share in named]
