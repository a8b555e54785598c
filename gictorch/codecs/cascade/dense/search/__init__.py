"""The soft-to-hard search: better symbols for one picture, under weights that stay as they are.

The single pass chooses each vector by its own error and its own bits. But basis functions overlap,
filters follow, and a vector changes later predictions and odds. The search counts all of that:

1. Each place has a softmax over zero, the codewords and the lattice points near its *target*.
2. The model decodes the means under those softmaxes, and prices the bits to expect.
3. The gradient of D + λR moves each place's target, and its *pulls* on the other two amounts.
4. The softmaxes cool, until each has one candidate left.

A mean has less error than its candidates have. The difference is their variance, times the
*curvature* of D at that place, which is measured once.

    choices    one level's open choices
    curvature  its measurement
    annealing  the iterations, on all levels of a window
    windows    a large tile, a window at a time
    findings   what was chosen, and what would be at a somewhat higher or lower λ
    tunings    D, and the numbers that suit it
"""
