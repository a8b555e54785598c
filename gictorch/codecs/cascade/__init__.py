"""The Saab cascade, which gic_v2 and gic_v3 share.

Yifan Wang, "Advanced Techniques for Green Image Coding via Hierarchical Vector Quantization",
PhD thesis, 2024, chapter 5 ("the thesis").

There are two designs. `dense` is the one that ships. `sparse` is the thesis's, which gic_v2_paper
and the first released weights have. The files beside them are how a codec uses either.

    Saab     a learned transform of 2×2 blocks into DC, their mean, and three AC channels
    node     one Saab transform with its quantiser, named by the path of channels that leads to it
    level    the module that holds a node's weights
    place    one 2×2 block of a node
    field    all the symbols of one node
"""
