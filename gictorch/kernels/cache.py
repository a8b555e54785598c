"""numba's cache of compiled kernels, in which no fault is worse than compiling again."""

import contextlib
import warnings
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache

from gictorch.errors import GicWarning


class KernelCache(FunctionCache):
    _has_warned = False

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            self._discard()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception as cause:
            self._discard()  # or the index could name a file that holds other code
            if not KernelCache._has_warned:
                KernelCache._has_warned = True
                warnings.warn(
                    f"compiled kernels cannot be kept, so the next run compiles again: {cause}",
                    GicWarning,
                    stacklevel=1,
                )

    def _discard(self) -> None:
        with contextlib.suppress(OSError):
            for path in Path(self.cache_path).glob(f"{self._impl.filename_base}.*nb[ic]"):
                path.unlink(missing_ok=True)
