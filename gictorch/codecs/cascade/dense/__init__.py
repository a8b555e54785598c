"""The dense cascade: every place is computed alike, so shapes are static and a GPU can train it.

    plane ─► Saab ─┬─► DC + update(AC) ─► the next level ─► decoded DC ─► predictor ─► features
                   │                                                         │            │
                   └─► AC, less the prediction ◄─────────────────────────────┘         contexts
                        └─► analysis filter ─► zero, a codeword or the lattice ◄── bits ──┘
                                                └─► synthesis filter ─► decoded AC

    decoded DC - update(decoded AC), decoded AC ─► inverse Saab ─► smoother ─► plane

`model` has all of this in torch. It trains, and it makes the encoder's choices. `syntax` has the
decoder in integers, under the same file names; it writes files and reads them. `search` makes
better choices slowly, through `model`.

    vector   the three AC values at one place
    mode     zero, a codeword, or a coset of the lattice
    detail   the part of the decoded AC that the linear prediction lacks
    guide    a plane that the decoder already has, whose sizes join the predictor's features
    clue     a signed value of the predictor's, which gated tilts see
    tilt     the log-odds that one value of a vector is positive
    trace    what a layer leaves at one level for gic_v3's later layers; all layers' add up
    carried  the values that take a later layer from its prediction to what earlier ones coded
    top      the DC plane that the deepest level leaves
"""
