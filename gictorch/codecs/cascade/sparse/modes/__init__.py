"""How each vector of a level is coded (thesis §5.4, §5.5 and §5.8).

A vector is skipped, or has a mode: with G groups of codebooks, mode g < G is group g alone, G is
the lattice alone, and G + 1 + g is group g and then the lattice on what it left.

    vectors ─► search ─► field ─┬─► reconstruction ─► decoded vectors
                                └─► pricing ─► bits
"""
