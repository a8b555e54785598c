"""The bases, the registry, and a package for each codec. No codec imports another.

Words that all of them use:
    tile      what a codec codes at once: a picture, or part of a large one
    P, Q, R   the planes of a picture after its own colour transform; P is close to brightness
    step      the quantiser's spacing, in grey levels; a file's step code is 64 times that
    D + λR    squared error plus λ times bits; λ is the recipe's `rate_weight`
"""
