"""MS-SSIM, from a package that training and evaluation can do without."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from gictorch.errors import GicError

if TYPE_CHECKING:
    from torch import Tensor

MISSING = "MS-SSIM needs pytorch_msssim, which is not installed (`pip install pytorch-msssim`)"


def has_ms_ssim() -> bool:
    try:
        ms_ssim_function()
    except GicError:
        return False
    return True


def ms_ssim_function() -> Callable[..., "Tensor"]:
    try:
        from pytorch_msssim import ms_ssim
    except ModuleNotFoundError:
        raise GicError(MISSING) from None
    return ms_ssim
