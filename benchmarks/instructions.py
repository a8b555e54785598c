"""Counts the packed multiply-adds in the code that this CPU gets for gic_x's hot kernels."""

import os
import re
import tempfile
from collections import Counter

import numpy as np


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["GICTORCH_CACHE"] = folder  # cached code cannot be inspected
        import gictorch
        from gictorch.codecs.gic_x.search import classify
        from gictorch.codecs.gic_x.syntax import dictionaries, network, post_filter

        gictorch.decode(gictorch.encode(np.zeros((8, 8, 3), np.uint8)))
        for kernel in (
            classify.try_classes,
            network.observe,
            dictionaries.reconstruct,
            post_filter._filter,
        ):
            (code,) = kernel.inspect_asm().values()  # type: ignore[attr-defined]
            print(
                kernel.__name__,
                dict(Counter(re.findall(r"\b(v?pmaddwd|vpdpwssd|smlal2?)\b", code))),
            )


if __name__ == "__main__":
    main()
