"""Nearest-codeword search, k-means++ and Lloyd's algorithm."""

import torch
from torch import Tensor

_CHUNK_CELLS = 1 << 20  # distances held at once


def codeword_costs(vectors: Tensor, codewords: Tensor) -> Tensor:
    """…×N×K squared distances, less each vector's own squared norm."""
    return codewords.square().sum(-1).unsqueeze(-2) - 2 * vectors @ codewords.mT


@torch.no_grad()
def nearest_codeword(
    vectors: Tensor, codewords: Tensor, penalty: Tensor | None = None
) -> tuple[Tensor, Tensor]:
    """For N×D vectors: the least squared distance plus `penalty`, and the codeword that has it."""
    offset = codewords.square().sum(-1) + (0 if penalty is None else penalty)
    chunks = vectors.split(max(1, _CHUNK_CELLS // len(codewords)))
    found = [torch.addmm(offset, chunk, codewords.T, alpha=-2).min(1) for chunk in chunks]
    cost = torch.cat([best.values for best in found]) + vectors.square().sum(-1)
    return cost, torch.cat([best.indices for best in found])


def cell_sums(vectors: Tensor, cells: Tensor, count: int) -> Tensor:
    """count×(D + 1): the sum of the vectors in each cell, then how many there are."""
    counted = torch.cat([vectors, vectors.new_ones(len(vectors), 1)], 1).double()
    return counted.new_zeros(count, counted.shape[1]).index_add_(0, cells, counted)


def draw(weights: Tensor, count: int, generator: torch.Generator) -> Tensor:
    """Indices in proportion to their weights, the same on every device."""
    cumulative = (weights.double() + 1e-12).cumsum(0)
    points = torch.rand(count, generator=generator, dtype=torch.float64).to(weights.device)
    return torch.searchsorted(cumulative, points * cumulative[-1]).clamp(max=len(weights) - 1)


def kmeans_plus_plus(vectors: Tensor, count: int, generator: torch.Generator) -> Tensor:
    distance = vectors.new_full((len(vectors),), 1e12)
    centres = []
    for _ in range(count):
        centres.append(vectors[draw(distance, 1, generator)])
        distance = distance.minimum((vectors - centres[-1]).square().sum(1))
    return torch.cat(centres)


def kmeans(
    vectors: Tensor, count: int, generator: torch.Generator, iterations: int = 10
) -> tuple[Tensor, Tensor]:
    """count×D centres and each vector's cell. An empty cell restarts at a badly served vector."""
    if not len(vectors):
        return vectors.new_zeros(count, vectors.shape[1]), vectors.new_zeros(0, dtype=torch.long)
    centres = kmeans_plus_plus(vectors, count, generator)
    for _ in range(iterations):
        error, cells = nearest_codeword(vectors, centres)
        sums = cell_sums(vectors, cells, count)
        restarts = vectors[draw(error.clamp(min=0), count, generator)]
        means = (sums[:, :-1] / sums[:, -1:].clamp(min=1)).to(vectors.dtype)
        centres = torch.where(sums[:, -1:] > 0, means, restarts)
    return centres, nearest_codeword(vectors, centres)[1]


def lloyd_step(
    codewords: Tensor, sums: Tensor, generator: torch.Generator
) -> tuple[Tensor, Tensor]:
    """K×D centroids from `cell_sums`, and their counts.

    A dead codeword restarts beside a busy one, with a small count so that it can be chosen.
    """
    counts = sums[:, -1]
    if not counts.any():
        return codewords, counts
    dead = counts < 1
    centroids = (sums[:, :-1] / counts.clamp(min=1)[:, None]).to(codewords.dtype)
    donors = draw(counts * ~dead, len(counts), generator)
    spread = centroids[donors].square().mean().sqrt()
    nudge = 0.3 * spread * torch.randn(codewords.shape, generator=generator).to(codewords)
    return (
        torch.where(dead[:, None], centroids[donors] + nudge, centroids),
        torch.where(dead, 0.1 * counts[donors], counts),
    )
