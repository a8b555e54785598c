"""Checking a device, and computing on it in full precision."""

import contextlib
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import torch

from gictorch.codecs.backend_flags import FLOAT32_CUDNN, FLOAT32_MATMULS
from gictorch.errors import OptionError


def why_no_cuda() -> str | None:
    """None where CUDA works. Otherwise, what this torch was built for, and the reason it gives."""
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        if torch.cuda.is_available():
            return None
        reasons = [str(notice.message) for notice in notices]
        if not torch.backends.cuda.is_built():
            build = "without CUDA"
        else:
            build = f"with CUDA {torch.version.cuda or torch.version.hip}"
            try:
                torch.cuda.init()  # torch warns only once, but this fails each time
            except (RuntimeError, AssertionError) as cause:
                reasons.append(str(cause))
    said = "".join(f", and says: {' '.join(reason.split())}" for reason in reasons[:1])
    return f"torch {torch.__version__} was built {build}{said}"


def check_available(name: Any) -> torch.device:
    try:
        device = torch.device(name)
        if device.type == "cuda" and (reason := why_no_cuda()):
            raise OptionError(f"device '{name}' is not available: {reason}")
        torch.zeros(1, device=device).cpu()
    except (RuntimeError, AssertionError, TypeError, ImportError) as cause:
        reason = str(cause).splitlines()[0]
        raise OptionError(f"device '{name}' is not available: {reason}") from None
    return device


def refuse_mps(name: Any) -> None:
    if str(name).partition(":")[0] == "mps":
        raise OptionError(f"device '{name}' has no float64, which these models need; use cpu")


def check_device(name: Any) -> torch.device:
    """A device that our codecs' modules can run on."""
    refuse_mps(name)
    return check_available(name)


@contextlib.contextmanager
def full_precision(device: torch.device) -> Iterator[None]:
    """Small differences between large DC values survive neither half precision nor TF32."""
    with contextlib.ExitStack() as stack:
        if torch.is_autocast_enabled(device.type):
            stack.enter_context(torch.autocast(device.type, enabled=False))
        stack.enter_context(FLOAT32_MATMULS)
        if device.type != "cpu":
            stack.enter_context(FLOAT32_CUDNN)
        yield


def map_tensors(data: Any, change: Callable[[torch.Tensor], torch.Tensor]) -> Any:
    """A copy of nested tuples, lists and dicts, with their tensors changed."""
    if isinstance(data, dict):
        return {key: map_tensors(value, change) for key, value in data.items()}
    if isinstance(data, tuple | list):
        rebuild: Any = getattr(data, "_make", type(data))
        return rebuild(map_tensors(item, change) for item in data)
    return change(data) if isinstance(data, torch.Tensor) else data


def on_device(data: Any, device: torch.device) -> Any:
    return map_tensors(data, lambda tensor: tensor.to(device))
