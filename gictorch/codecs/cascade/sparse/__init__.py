"""The sparse cascade: groups of staged codebooks, which work only on the vectors that they code.

plane ─► Saab ─┬─► DC ─► the next level ─► decoded DC ─► predictor ─► base
               │                                                       │
               └─► all four channels, less the base ─► modes ─► add ◄──┘
                                                                 └─► inverse Saab ─► plane

base     what the decoder knows of a node's four channels before it reads their vectors
vector   the four numbers that correct the base at one place
mode     how a vector is coded: see `modes`
"""
