"""Weights that torch.hub fetches for another library."""

import contextlib
import socket
from collections.abc import Iterator

from gictorch.errors import CheckpointError

_TIMEOUT_SECONDS = 10


@contextlib.contextmanager
def downloading(what: str, advice: str) -> Iterator[None]:
    users_timeout = socket.getdefaulttimeout()
    socket.setdefaulttimeout(_TIMEOUT_SECONDS)  # torch.hub takes none, and would wait forever
    try:
        yield
    except (OSError, RuntimeError) as cause:
        reason = " ".join(str(cause).split())[:120]
        raise CheckpointError(f"cannot download {what} ({reason}); {advice}") from None
    finally:
        socket.setdefaulttimeout(users_timeout)
