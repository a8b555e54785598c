"""Runs CompressAI's own utilities with gictorch's codecs entered in its tables.

python -m gictorch.interop.compressai eval_model pretrained DIR -a gic_v2 -q 4
"""

import importlib
import sys
from collections.abc import Sequence
from functools import partial
from typing import Any

from gictorch.codecs.registry import list_codecs, open_codec
from gictorch.errors import GicError, OptionError
from gictorch.io.compressai import importing_compressai

_UTILITIES = ("eval_model", "plot")


def _pretrained(
    name: str, quality: float, metric: str = "mse", pretrained: bool = True, progress: bool = True
) -> Any:
    from gictorch.interop.wrapper import GicModel

    if metric != "mse":
        raise OptionError(f"the shipped {name} is trained for mse, not {metric}")
    return GicModel(open_codec(name), quality)


def register() -> None:
    """Enter every codec in `compressai.zoo`. Each starts from its shipped weights."""
    with importing_compressai("gictorch.interop.compressai"):
        from compressai.zoo import image_models
        from compressai.zoo.image import model_architectures

    from gictorch.interop.wrapper import GicModel

    for name in list_codecs():
        image_models[name] = partial(_pretrained, name)
        model_architectures[name] = GicModel


def main(argv: Sequence[str]) -> int:
    if not argv or argv[0] not in _UTILITIES:
        usage = f"usage: python -m gictorch.interop.compressai {'|'.join(_UTILITIES)} ..."
        print(usage, file=sys.stderr)
        return 0 if argv and argv[0] in ("-h", "--help") else 2
    try:
        register()
        importlib.import_module(f"compressai.utils.{argv[0]}.__main__").main(list(argv[1:]))
    except (GicError, OSError) as error:
        print(f"gictorch: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
