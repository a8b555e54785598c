"""Where recipes, shipped weights, sample pictures and cached files are."""

import os
from importlib.util import find_spec
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
_SAMPLES = (
    "astronaut.png",
    "chelsea.png",
    "coffee.png",
    "ihc.png",
    "motorcycle_left.png",
    "rocket.jpg",
)


def _bundled(name: str) -> Path:
    """A wheel has the folder inside the package; a checkout has it beside the package."""
    inside = _PACKAGE / name
    return inside if inside.is_dir() else _PACKAGE.parent / name


RECIPES = _bundled("models")
CHECKPOINTS = _bundled("checkpoints")


def sample_files() -> list[Path]:
    """The photographs that scikit-image installs."""
    spec = find_spec("skimage")
    return [Path(str(spec and spec.origin)).parent / "data" / name for name in _SAMPLES]


def cache_folder() -> Path:
    if given := os.environ.get("GICTORCH_CACHE"):
        return Path(given)
    try:
        import platformdirs
    except ModuleNotFoundError:  # as on many GPU images, where this is what it would say
        return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "gictorch")
    return Path(platformdirs.user_cache_dir("gictorch"))
