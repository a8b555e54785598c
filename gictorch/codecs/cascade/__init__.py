"""The Saab cascade, which gic_v2 and gic_v3 share.

Yifan Wang, "Advanced Techniques for Green Image Coding via Hierarchical Vector Quantization",
PhD thesis, 2024, chapter 5 ("the thesis").

There are two designs. `dense` is the one that gic_v2 and gic_v3 train. The *sparse* one, in the
other files here, has the thesis's groups of staged codebooks, and works only on the vectors that it
codes. gic_v2_paper and the first released weights have it. `stream` is how codecs use either.

    plane ─► Saab ─┬─► DC ─► the next level ─► decoded DC ─► predictor ─► base
                   │                                                       │
                   └─► all four channels, less the base ─► modes ─► add ◄──┘
                                                                     └─► inverse Saab ─► plane

    Saab     a learned transform of 2×2 blocks into DC, their mean, and three AC channels
    node     one Saab transform with its quantiser, named by the path of channels that leads to it
    level    the module that holds a node's weights
    place    one 2×2 block of a node
    base     what the decoder knows of a node's four channels before it reads their vectors
    vector   the four numbers that correct the base at one place
    mode     how a vector is coded: see `modes`
    field    all the symbols of one node
"""
