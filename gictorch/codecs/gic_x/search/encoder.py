"""One tile's pixels to a gic_x stream."""

import numpy as np

from gictorch.codecs.gic_x.geometry import SAMPLE_BITS
from gictorch.codecs.gic_x.options import BlockOptions
from gictorch.codecs.gic_x.search.analysis import load_analysis, new_search
from gictorch.codecs.gic_x.search.partition import encode_plane
from gictorch.codecs.gic_x.syntax.loading import Arrays
from gictorch.codecs.gic_x.syntax.state import Canvas, Weights
from gictorch.codecs.gic_x.syntax.superblock import new_work
from gictorch.codecs.gic_x.syntax.trace import Trace
from gictorch.entropy.range_coder import finish_encoding, new_encoder
from gictorch.transforms.colour import Colour


def _extend_edges(planes: np.ndarray, height: int, width: int) -> None:
    planes[..., :height, width:] = planes[..., :height, width - 1 : width]
    planes[..., height:, :] = planes[..., height - 1 : height, :]


def _source_planes(pixels: np.ndarray, colour: Colour, canvas: Canvas) -> np.ndarray:
    """H×W×C pixels as PQR planes of the canvas's size and unit."""
    height, width, channels = pixels.shape
    matrix = (colour.analysis() * (1 << SAMPLE_BITS)).astype(np.float32)
    turned = np.einsum("pc,cn->pn", matrix, pixels.reshape(-1, channels).T.astype(np.float32, "C"))
    turned -= (matrix @ colour.mean)[:, None]
    planes = np.empty_like(canvas.samples)
    planes[:, :height, :width] = np.rint(turned).reshape(channels, height, width)
    _extend_edges(planes, height, width)
    return planes


class Encoder:
    def __init__(self, arrays: Arrays, options: BlockOptions, weights: Weights) -> None:
        self.options, self.weights = options, weights
        self.analysis = load_analysis(arrays, options)

    def encode(
        self, pixels: np.ndarray, colour: Colour, canvas: Canvas, effort: int, trace: Trace
    ) -> bytes:
        """Leaves in the canvas what a decoder will have there."""
        source = _source_planes(pixels, colour, canvas)
        coder, work = new_encoder(source.size), new_work()
        search, tree = new_search(source, self.analysis, self.options, effort)
        for plane in range(len(source)):
            encode_plane(coder, search, tree, self.weights, canvas, work, trace, plane)
            # Chroma blocks that cross the edge are weighed against luma beyond it.
            _extend_edges(canvas.samples[plane], canvas.height, canvas.width)
        return finish_encoding(coder)
