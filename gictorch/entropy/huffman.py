"""Huffman code lengths, limited to a longest code."""

import heapq

import numpy as np


def huffman_lengths(weights: np.ndarray, longest: int) -> np.ndarray:
    """Each symbol's code length. Rare symbols are made likelier until none passes `longest`."""
    weights = weights / weights.sum()
    floor = 2.0**-longest
    while (lengths := _unlimited_lengths(np.maximum(weights, floor))).max() > longest:
        floor *= 2
    return lengths


def _unlimited_lengths(weights: np.ndarray) -> np.ndarray:
    lengths = [0] * len(weights)
    heap = [(weight, [symbol]) for symbol, weight in enumerate(weights.tolist())]
    heapq.heapify(heap)
    while len(heap) > 1:
        (first, left), (second, right) = heapq.heappop(heap), heapq.heappop(heap)
        for symbol in left + right:
            lengths[symbol] += 1
        heapq.heappush(heap, (first + second, left + right))
    return np.array(lengths, np.int64)
