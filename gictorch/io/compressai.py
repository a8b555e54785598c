"""Importing CompressAI, which is installed only where it has wheels."""

import contextlib
import warnings
from collections.abc import Iterator

from gictorch.errors import GicError


@contextlib.contextmanager
def importing_compressai(purpose: str) -> Iterator[None]:
    """Goes around an import from CompressAI, and names the `purpose` if that fails."""
    with warnings.catch_warnings():
        # The libraries that it imports warn of their own use of torch, which no user can change.
        warnings.simplefilter("ignore", FutureWarning)
        warnings.simplefilter("ignore", DeprecationWarning)
        try:
            yield
        except ImportError as cause:
            raise GicError(
                f"{purpose} needs CompressAI ({cause}): `pip install compressai` under Python 3.11 "
                "or 3.12, since it has no wheels for later ones"
            ) from None
