"""Checking a device, and computing on it in full precision."""

import contextlib
from collections.abc import Iterator
from typing import Any

import torch

from gictorch.errors import OptionError


def check_device(name: Any) -> torch.device:
    try:
        device = torch.device(name)
        torch.zeros(1, device=device).cpu()
    except (RuntimeError, AssertionError, TypeError, ImportError) as cause:
        reason = str(cause).splitlines()[0]
        raise OptionError(f"device '{name}' is not available: {reason}") from None
    return device


@contextlib.contextmanager
def full_precision(device: torch.device) -> Iterator[None]:
    """Small differences between large DC values survive neither half precision nor TF32."""
    with contextlib.ExitStack() as stack:
        if torch.is_autocast_enabled(device.type):
            stack.enter_context(torch.autocast(device.type, enabled=False))
        if device.type == "cuda":
            stack.enter_context(torch.backends.cudnn.flags(enabled=True, allow_tf32=False))
        yield
