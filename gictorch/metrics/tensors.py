"""SSIMULACRA2 of batches of tensors."""

import torch
from torch import Tensor
from torch.nn import functional

from gictorch.errors import ImageError
from gictorch.metrics import definition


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


def harm_of_batch(x: Tensor, y: Tensor, as_crops: bool = False) -> Tensor:
    _check(x, y)
    kind = torch.promote_types(torch.promote_types(x.dtype, y.dtype), torch.float32)
    pair = (definition.to_linear(batch.to(kind)).expand(-1, 3, -1, -1) for batch in (x, y))
    return definition.harm(next(pair), next(pair), _Operations(), as_crops)


def score_of_batch(x: Tensor, y: Tensor, as_crops: bool = False) -> Tensor:
    return definition.score(harm_of_batch(x, y, as_crops))
