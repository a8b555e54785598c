"""The fit of the two networks behind gic_x's perceptual tuning, in core/src/search/eye/.

    crops ─► encoder ─► errors ─► the metrics' gradients ─► sensitivity network ─┐
               ▲─────────────────────────────────────────────────────────────────┘
    crops ─► encoder, at several grades ─► scores ─► gauge network

    scale        one of five sizes of detail in an error, from single pixels to means of 16×16
    sensitivity  the bits that a squared error is worth, in one patch, plane and scale
    grade        the height of all sensitivities; at one grade, busy pictures score lower
    gauge        how far above its quality a picture's grade must be, to reach that quality's score

`python -m gictorch.training.eye` runs it.
"""
