"""A level's vectors and inverse transform as two kernels, for coding files on a CPU.

In torch they take over a hundred small operations at each of a picture's twenty levels.
"""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gictorch.codecs.cascade.sparse.modes.field import COSET, INDICES, LEVELS, MODE, POSITION
from gictorch.codecs.cascade.sparse.modes.weights import ModeWeights
from gictorch.kernels.jit import inline_kernel, kernel
from gictorch.quantizers.lattice_stage import AC
from gictorch.transforms.saab import Saab


class LevelWeights(NamedTuple):
    """A part that a level lacks has no rows."""

    codewords: np.ndarray  # stage × group × codeword × 4
    compander: np.ndarray  # hidden unit × (AC weights, bias, output weight)
    compander_bias: float
    limit: float
    lattice_step: float
    scale: float
    kernels: tuple


def level_weights(coder: ModeWeights, saab: Saab, scale: float) -> LevelWeights:
    books, lattice = coder.codebooks, coder.lattice
    sizes = books.sizes if books else []
    codewords = np.zeros((len(sizes), coder.groups, max(sizes, default=0), 4))
    for words, stage in zip(codewords, books.codewords if books else ()):
        words[:, : stage.weight.shape[1], : stage.weight.shape[2]] = stage.weight.detach()
    compander, bias, limit = np.zeros((0, AC + 2)), 0.0, 0.0
    if lattice and (network := lattice.lvqac.compander):
        assert network.first.bias is not None and network.last.bias is not None
        columns = network.first.weight.flatten(1), network.first.bias, network.last.weight.flatten()
        compander = torch.column_stack(columns).detach().double().numpy()
        bias, limit = float(network.last.bias), network.limit
    kernels = tuple(map(tuple, saab.kernels().detach().T.numpy()))
    step = lattice.step if lattice else 1.0
    return LevelWeights(codewords, compander, bias, limit, step, scale, kernels)


@inline_kernel
def _softplus(value: float) -> float:
    return value if value > 20 else math.log1p(math.exp(value))


@inline_kernel
def _strength(weights: LevelWeights, guide: np.ndarray) -> float:
    first = math.log1p(abs(guide[0]))
    second = math.log1p(abs(guide[1]))
    third = math.log1p(abs(guide[2]))
    total = weights.compander_bias - 2
    for unit in weights.compander:
        total += unit[4] * _softplus(unit[0] * first + unit[1] * second + unit[2] * third + unit[3])
    return 1 + _softplus(total)


@inline_kernel
def _expand(value: float, strength: float, limit: float) -> float:
    top = 1 + math.log(strength)
    size = abs(value) / limit * top
    curved = size / strength if size <= 1 else math.exp(min(size, top) - 1) / strength
    return math.copysign(limit * (curved + max(size - top, 0.0)), value)


@inline_kernel
def _vector(weights: LevelWeights, row: np.ndarray, guide: np.ndarray, vector: np.ndarray) -> None:
    groups = weights.codewords.shape[1]
    vector[:] = 0
    if row[MODE] >= groups:
        strength = _strength(weights, guide) if len(weights.compander) else 0.0
        for dim in range(AC):
            value = row[LEVELS + dim] + row[COSET] / 2
            vector[dim] = weights.lattice_step * (
                _expand(value, strength, weights.limit) if strength else value
            )
        vector[AC] = row[LEVELS + AC]
    for stage in range(len(weights.codewords) if row[MODE] != groups else 0):
        for dim in range(AC + 1):
            vector[dim] += weights.codewords[stage, row[INDICES], row[INDICES + 1 + stage], dim]


@kernel
def _add_vectors(
    weights: LevelWeights, rows: np.ndarray, base: np.ndarray, vector: np.ndarray
) -> None:
    height, width = base.shape[2:]
    for row in rows:
        plane = row[POSITION] // (height * width)
        y = row[POSITION] // width % height
        x = row[POSITION] % width
        _vector(weights, row, base[plane, :, y, x], vector)
        for dim in range(AC + 1):
            base[plane, dim, y, x] += weights.scale * vector[dim]


@kernel
def _inverse(kernels: tuple, coefficients: np.ndarray, planes: np.ndarray) -> None:
    for plane, channels in enumerate(coefficients):
        for y in range(planes.shape[1]):
            left, right, line = kernels[y % 2 * 2], kernels[y % 2 * 2 + 1], planes[plane, y]
            first, second = channels[0, y // 2], channels[1, y // 2]
            third, dc = channels[2, y // 2], channels[3, y // 2]
            for x in range(len(dc)):
                a, b, c, d = first[x], second[x], third[x], dc[x]
                line[2 * x] = left[0] * a + left[1] * b + left[2] * c + left[3] * d
                line[2 * x + 1] = right[0] * a + right[1] * b + right[2] * c + right[3] * d


def finish_level(
    weights: LevelWeights, rows: Tensor, base: Tensor, size: tuple[int, int]
) -> Tensor:
    """`Level.correct` and then `Saab.inverse`. It writes over `base`."""
    coefficients = base.contiguous().numpy()
    _add_vectors(weights, rows.contiguous().numpy(), coefficients, np.empty(AC + 1))
    planes = np.empty((len(base), size[0], 2 * base.shape[3]), np.float32)
    _inverse(weights.kernels, coefficients, planes)
    return torch.from_numpy(planes[:, None, :, : size[1]])
