"""The multiply-accumulates that decoding a traced stream takes."""

import numpy as np

from gictorch.codecs.gic_x.geometry import LEARNED, NEIGHBOURS, PARTITIONS, REFERENCES
from gictorch.codecs.gic_x.options import BlockOptions
from gictorch.codecs.gic_x.syntax import trace as log
from gictorch.codecs.gic_x.syntax.coefficients import ATOM, BANDS
from gictorch.codecs.gic_x.syntax.deblocking import SIDES
from gictorch.codecs.gic_x.syntax.dictionaries import REACH
from gictorch.codecs.gic_x.syntax.neighbours import SLOPES
from gictorch.codecs.gic_x.syntax.post_filter import FILTER_MACS
from gictorch.codecs.gic_x.syntax.state import FEATURES, HIDDEN
from gictorch.codecs.gic_x.syntax.trace import Trace


def macs_per_pixel(trace: Trace, scans: np.ndarray, options: BlockOptions, shape: tuple) -> float:
    places, numbering, (height, width, planes) = trace.places, options.numbering, shape
    shapes, labels = places[:, log.SHAPE_OF], places[:, log.LABEL_OF]
    family, is_block, is_chroma = shapes >> 1, labels > 0, places[:, log.PLANE] > 0
    outputs = PARTITIONS * (places[:, log.PARTITION] >= 0) + len(SLOPES) * is_block * is_chroma
    outputs += (numbering.label_counts[shapes] + BANDS + 1) * is_block
    network = (FEATURES + outputs) * HIDDEN + outputs + 3 * NEIGHBOURS[family] * is_chroma

    owners, positions, values = trace.coefficients.T[[log.OWNER, log.POSITION, log.VALUE]]
    owners, positions = owners[values != 0], positions[values != 0]
    atoms = scans[numbering.class_of[labels[owners]], positions, ATOM]
    learned, last = LEARNED[family], LEARNED[family] - 1
    np.maximum.at(last, owners, atoms)
    dictionary = 1 + learned[owners] * (atoms < learned[owners])

    transposed, (down, across) = numbering.transposed[labels], SIDES[:, shapes]
    rows, columns = REACH[family, last, transposed], REACH[family, last, 1 - transposed]
    blocks = learned * REFERENCES[family] + rows * across * (columns + down)
    blocks += down * across * (places[:, log.SLOPE_OF] != 0)

    total = network.sum() + dictionary.sum() + blocks[is_block].sum()
    each_pixel = planes**2 + planes * options.deblocking + FILTER_MACS * options.post_filter
    return float(total / (height * width) + each_pixel)
