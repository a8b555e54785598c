"""dcst: JPEG, with colour and block transforms that are fitted to each picture and sent with it.

Yifan Wang, "Advanced Techniques for Green Image Coding via Hierarchical Vector Quantization",
PhD thesis, 2024, chapter 3 ("the thesis"). There is nothing to train.

    pixels ─► PQR ─► halve Q, R ─► 8×8 transform ─► round ─► run-length and Huffman codes
               └────────────────────────┴─► side information

    kernels  the two 8×8 matrices, for rows and columns, that replace JPEG's DCT
    table    each coefficient's multiple of the step
    levels   the rounded coefficients
    side     the means, the colour matrix, the kernels and the table; each is a field
"""

from gictorch.codecs.dcst.codec import Dcst
from gictorch.codecs.dcst.model import DcstModel
from gictorch.codecs.dcst.options import DcstOptions

__all__ = ["Dcst", "DcstModel", "DcstOptions"]
