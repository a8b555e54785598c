"""Orthogonal matching pursuit and K-SVD, batched (multi-class K-SVD thesis, chapters 3 and 4)."""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

_DEPENDENT = 1e-3  # an atom this close to the span of those chosen adds nothing


class Pursuit(NamedTuple):
    """N×T atoms in the order chosen, and the QR factors of that choice.

    The first k atoms remove the squares of the first k `projections` from a signal's energy.
    """

    indices: Tensor
    triangle: Tensor  # N×T×T
    projections: Tensor  # 0 from where a signal's pursuit stopped

    def weights(self) -> Tensor:
        """N×T least-squares weights of the atoms."""
        solved = torch.linalg.solve_triangular(
            self.triangle, self.projections[..., None], upper=True
        )
        return solved[..., 0]

    def dense(self, atoms: int) -> Tensor:
        """N×atoms weights."""
        empty = self.projections.new_zeros(len(self.indices), atoms)
        return empty.scatter_add(1, self.indices, self.weights())


@torch.no_grad()
def orthogonal_matching_pursuit(
    signals: Tensor, dictionary: Tensor, sparsity: int, least_gain: float = 0.0
) -> Pursuit:
    """For N×D signals and K×D atoms of unit length.

    With `least_gain`, a signal stops at the first atom that would remove less energy than that.
    """
    count = len(signals)
    result = Pursuit(
        signals.new_zeros(count, sparsity, dtype=torch.long),
        torch.eye(sparsity).to(signals).repeat(count, 1, 1),
        signals.new_zeros(count, sparsity),
    )
    rows, left, basis = torch.arange(count, device=signals.device), signals, signals[:, None][:, :0]
    for turn in range(sparsity):
        chosen = (left @ dictionary.T).abs_().max(1).indices
        atoms = dictionary.index_select(0, chosen)
        overlaps = (basis * atoms[:, None]).sum(-1)
        fresh = atoms - (basis * overlaps[..., None]).sum(1)
        length = fresh.norm(dim=1, keepdim=True)
        fresh = fresh / length.clamp(min=_DEPENDENT) * (length > _DEPENDENT)
        projection = (fresh * left).sum(1, keepdim=True)
        column = torch.cat([overlaps, length.where(length > _DEPENDENT, 1.0)], 1)
        result.indices[rows, turn], result.triangle[rows, : turn + 1, turn] = chosen, column
        result.projections[rows, turn] = (projection * (projection.square() >= least_gain))[:, 0]
        left, basis = left - projection * fresh, torch.cat([basis, fresh[:, None]], 1)
        if least_gain:
            going = (projection[:, 0].square() >= least_gain).nonzero()[:, 0]
            rows, left, basis = (part.index_select(0, going) for part in (rows, left, basis))
            if not len(going):
                break
    return result


@torch.no_grad()
def k_svd(
    signals: Tensor, dictionary: Tensor, sparsity: int, iterations: int = 1, inertia: float = 0.0
) -> Tensor:
    """K×D atoms that fit the N×D signals better than `dictionary`.

    Each atom and its weights become the leading singular pair of what the other atoms leave, by
    one power iteration. `inertia` holds an atom back, by that share of its users' energy, for
    when each call sees only a sample. An unused atom restarts at a badly served signal.
    """
    dictionary = dictionary.clone()
    for _ in range(iterations if len(signals) else 0):
        weights = orthogonal_matching_pursuit(signals, dictionary, sparsity).dense(len(dictionary))
        left = signals - weights @ dictionary
        worst = iter(left.square().sum(1).argsort(descending=True)[: len(dictionary)].tolist())
        for atom, column in zip(dictionary, weights.T.contiguous()):
            users = column.nonzero()[:, 0]
            if not len(users):
                restart = next(worst, None)
                if restart is not None and signals[restart].any():
                    atom.copy_(functional.normalize(signals[restart], dim=0))
                continue
            own = column.index_select(0, users)
            wanted = torch.addr(left.index_select(0, users), own, atom)
            pull = own @ wanted + inertia * (own @ own) * atom
            atom.copy_(functional.normalize(pull, dim=0, eps=1e-30))
            left.index_copy_(0, users, torch.addr(wanted, wanted @ atom, atom, alpha=-1))
    return dictionary


def overcomplete_dct(side: int, frequencies: int) -> Tensor:
    """frequencies²×side² atoms. The first is constant, and the others have no mean."""
    waves = torch.cos(
        math.pi * torch.arange(frequencies)[:, None] * torch.arange(side) / frequencies
    )
    waves[1:] -= waves[1:].mean(1, keepdim=True)
    return functional.normalize(torch.kron(waves, waves))


def total_variation(atoms: Tensor) -> Tensor:
    """Of …×side² atoms."""
    squares = atoms.unflatten(-1, (math.isqrt(atoms.shape[-1]), -1))
    return squares.diff(dim=-1).abs().sum((-2, -1)) + squares.diff(dim=-2).abs().sum((-2, -1))
