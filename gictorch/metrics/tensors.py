"""SSIMULACRA2 of batches of tensors, and a differentiable stand-in for MS-SSIM."""

import torch
from torch import Tensor
from torch.nn import functional

from gictorch.errors import ImageError
from gictorch.metrics import definition

_SSIM_WEIGHTS = 0.0448, 0.2856, 0.3001, 0.2363, 0.1333  # of each size (Wang et al., 2003)
_SSIM_STABILISER = 0.03**2


class _Operations:
    def blur(self, plane: Tensor) -> Tensor:
        return _Blur.apply(plane)

    def halve(self, planes: Tensor) -> Tensor:
        return functional.avg_pool2d(planes, 2, ceil_mode=True)


class _Blur(torch.autograd.Function):
    """Sums of shifts: a GPU's convolution may round to TF32, which would drown small variances."""

    @staticmethod
    def forward(context: object, plane: Tensor) -> Tensor:
        reach = len(definition.BLUR) // 2
        for axis in (-2, -1):
            source, plane, length = plane, plane * definition.BLUR[reach], plane.shape[axis]
            for shift in range(1, min(reach + 1, length)):
                for to, start in ((0, shift), (shift, 0)):
                    shifted = source.narrow(axis, start, length - shift)
                    weight = definition.BLUR[reach + shift]
                    plane.narrow(axis, to, length - shift).add_(shifted, alpha=weight)
        return plane

    @staticmethod
    def backward(context: object, gradient: Tensor) -> Tensor:
        """The blur is its own transpose."""
        return _Blur.apply(gradient)


def _check(x: Tensor, y: Tensor) -> None:
    if not (isinstance(x, Tensor) and isinstance(y, Tensor)):
        raise ImageError(f"ssimulacra2 takes tensors, not {type(x).__name__}, {type(y).__name__}")
    if x.shape != y.shape or x.ndim != 4 or x.shape[1] not in (1, 3):
        raise ImageError(
            "ssimulacra2 takes two batches of one shape, N×3×H×W or N×1×H×W, "
            f"not {tuple(x.shape)} and {tuple(y.shape)}"
        )
    if not (x.is_floating_point() and y.is_floating_point()):
        raise ImageError(f"ssimulacra2 takes floats from 0 to 1, not {x.dtype} and {y.dtype}")
    definition.check_size(*x.shape[2:])


def _harm(x: Tensor, y: Tensor, as_crops: bool) -> Tensor:
    kind = torch.promote_types(torch.promote_types(x.dtype, y.dtype), torch.float32)
    pair = (definition.to_linear(batch.to(kind)).expand(-1, 3, -1, -1) for batch in (x, y))
    return definition.harm(next(pair), next(pair), _Operations(), as_crops)


def harm_of_batch(x: Tensor, y: Tensor, as_crops: bool = False) -> Tensor:
    _check(x, y)
    return _harm(x, y, as_crops)


def harm_of_crops(x: Tensor, y: Tensor) -> Tensor:
    """However small they are."""
    return _harm(x, y, True)


def ms_dissimilarity(x: Tensor, y: Tensor) -> Tensor:
    """About 1 - MS-SSIM where that is small, for pictures of any size. Brightness is left out."""
    operations, total = _Operations(), x.new_zeros(len(x))
    x, y = x - 0.5, y - 0.5
    for weight in _SSIM_WEIGHTS:
        errors, means = y - x, operations.blur(x)
        shifts = operations.blur(errors)
        spread = operations.blur(x * x + y * y) - means.square() - (means + shifts).square()
        unlike = (operations.blur(errors.square()) - shifts.square()) / (spread + _SSIM_STABILISER)
        total, x, y = total + weight * unlike.mean((1, 2, 3)), *map(operations.halve, (x, y))
    return total


def score_of_batch(x: Tensor, y: Tensor, as_crops: bool = False) -> Tensor:
    return definition.score(harm_of_batch(x, y, as_crops))
