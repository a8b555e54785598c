"""Where recipes, shipped weights and cached files are."""

import os
from pathlib import Path

import platformdirs

_PACKAGE = Path(__file__).resolve().parent.parent


def _bundled(name: str) -> Path:
    """A wheel has the folder inside the package; a checkout has it beside the package."""
    inside = _PACKAGE / name
    return inside if inside.is_dir() else _PACKAGE.parent / name


RECIPES = _bundled("models")
CHECKPOINTS = _bundled("checkpoints")


def cache_folder() -> Path:
    return Path(os.environ.get("GICTORCH_CACHE") or platformdirs.user_cache_dir("gictorch"))
