"""Quantisers: torch modules that are soft in `train()` and hard in `eval()`.

Each name is imported on first use, since gic_x's kernels import from here and need no torch.
The names are listed in `__init__.pyi`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
