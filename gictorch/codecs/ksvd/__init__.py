"""ksvd: each 8×8 block as a few atoms from one of several learned dictionaries.

Ji Wang, "A Study on Sparse Representation Dictionary Design Method using Multi-class K-SVD and
Its Application to Image Coding", PhD thesis, 2021, chapters 4 to 6 ("the thesis").

    pixels ─► PQR ─► 8×8 blocks ─┬─► mean ─► DC, less its prediction ───────────┬─► range coder
                                 └─► the rest ─► class ─► pursuit ─► levels ────┘

    atom      a learned 8×8 pattern
    class     one dictionary of atoms; a block uses one class
    pursuit   picking atoms one by one, each the best match for what is left
    level     an atom's weight, in whole steps
    run       how many atoms are passed over before the next one that is used
    sparsity  the most atoms that a block may have, counting its mean
"""

from gictorch.codecs.ksvd.codec import Ksvd
from gictorch.codecs.ksvd.model import KsvdModel
from gictorch.codecs.ksvd.options import KsvdOptions

__all__ = ["Ksvd", "KsvdModel", "KsvdOptions"]
