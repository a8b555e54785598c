"""gic_x as a torch module: the integer encoder decides, and floats replay its decisions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from gictorch.codecs.base_model import CodecModel, Coded, Decisions
from gictorch.codecs.devices import full_precision
from gictorch.codecs.gic_x.model.choices import Choices, gather_choices, samples_per_step
from gictorch.codecs.gic_x.model.dictionaries import ClassDictionaries
from gictorch.codecs.gic_x.model.network import ContextModel
from gictorch.codecs.gic_x.model.post_filter import FilterModel, side_features
from gictorch.codecs.gic_x.model.seeding import seed_blocks
from gictorch.codecs.gic_x.options import DEFAULT_EFFORT, BlockOptions
from gictorch.codecs.gic_x.search.encoder import Encoder
from gictorch.codecs.gic_x.syntax import trace as log
from gictorch.codecs.gic_x.syntax.coefficients import NO_END, TOKEN_CONTEXTS, typical_sizes
from gictorch.codecs.gic_x.syntax.deblocking import deblock
from gictorch.codecs.gic_x.syntax.loading import load_weights
from gictorch.codecs.gic_x.syntax.state import Canvas, new_canvas
from gictorch.codecs.gic_x.syntax.trace import new_trace, trimmed
from gictorch.entropy.tables import SymbolTable, look_up, tokenize
from gictorch.entropy.tokens import TOKEN_STARTS, TOKENS
from gictorch.io.packing import pack_module, weights_snapshot
from gictorch.kernels.lanes import LANES
from gictorch.quantizers.codebook import straight_through
from gictorch.transforms.fixed_point import MAX_SIDE


class _Decided(NamedTuple):
    choices: Choices
    deblocked: Tensor  # N×C×H×W, in steps
    ramps: Tensor  # what deblocking added
    side: Tensor


def _initial_tokens() -> Tensor:
    """Heavy-tailed about each context's expected size."""
    survival = (1 + TOKEN_STARTS / (1.7 * typical_sizes()[:, None] + 0.3)) ** -3
    return torch.from_numpy(np.log(-np.diff(survival))).float()


class BlockModel(CodecModel):
    def __init__(self, options: BlockOptions) -> None:
        super().__init__(options)
        self.dictionaries = ClassDictionaries(options)
        self.network = ContextModel(options.numbering)
        self.tokens = SymbolTable(TOKEN_CONTEXTS, TOKENS, prior=_initial_tokens())
        self.ends = SymbolTable(NO_END, 2, falloff=1)
        self.filter = FilterModel() if options.post_filter else None
        self._encoder: tuple[bytes, Encoder] | None = None

    def encoder(self) -> Encoder:
        snapshot = weights_snapshot(self)
        if self._encoder is None or self._encoder[0] != snapshot:
            arrays = pack_module(self)
            weights = load_weights(arrays, self.options)
            self._encoder = snapshot, Encoder(arrays, self.options, weights)
        return self._encoder[1]

    def _decide(self, pixels: Tensor, codes: Sequence[int], decisions: Decisions) -> _Decided:
        learning = self.training or self.network.statistics is not None
        effort = self.options.training_effort if learning else DEFAULT_EFFORT
        pictures = pixels.detach().permute(0, 2, 3, 1).cpu().numpy()
        encoder, canvases, traces = self.encoder(), [], []
        for picture, colour, code in zip(pictures, decisions["colours"], codes):
            canvas = new_canvas(picture.shape, code)
            trace = new_trace(canvas)
            encoder.encode(picture, colour, canvas, effort, trace)
            canvases.append(canvas)
            traces.append(trimmed(trace))
        scans, numbering = encoder.weights.probabilities.scans, self.options.numbering
        choices = gather_choices(traces, canvases, scans, numbering, pixels.device)
        maps = zip(*(self._filter_inputs(canvas) for canvas in canvases))
        return _Decided(choices, *(torch.from_numpy(np.stack(m)).to(pixels.device) for m in maps))

    def _filter_inputs(self, canvas: Canvas) -> tuple[np.ndarray, ...]:
        picture = canvas.samples[:, : canvas.height, : canvas.width]
        plain, unit = picture.copy(), np.float32(samples_per_step(canvas.step_code))
        if self.options.deblocking:
            deblock(canvas)
        return picture / unit, (picture - plain) / unit, side_features(canvas)

    def _coefficient_bits(self, choices: Choices) -> Tensor:
        rows = choices.coefficients
        owners, indices = rows[:, log.OWNER], (rows[:, log.VALUE].abs() + 1) // 2
        tokens, raw_bits = tokenize(indices)
        bits = self.tokens(rows[:, log.TOKEN_CONTEXT], tokens) + raw_bits + (indices > 0)
        last = rows[:, log.POSITION] + 1 == look_up(choices.places[:, log.COUNT_OF], owners)
        contexts, flagged = rows[:, log.END_CONTEXT], rows[:, log.END_CONTEXT] >= 0
        if self.ends.statistics is not None:
            self.ends(contexts[flagged], last[flagged])
        bits = bits + self.ends.cost(contexts.clamp(min=0), last) * flagged
        return bits.new_zeros(len(choices.places)).index_add(0, owners, bits)

    def bits(self, choices: Choices) -> dict[str, Tensor]:
        """N×C×h×w maps, over cells."""
        kinds = self.network(choices.places, choices.bands)
        misfit = self.dictionaries.size_misfit(choices.families) / len(choices.places)
        kinds["coefficients"] = kinds["coefficients"] + self._coefficient_bits(choices) + misfit
        divided = kinds.pop("partitions")
        maps = {
            kind: look_up(bits * choices.shares, choices.owners) for kind, bits in kinds.items()
        }
        flat = divided.new_zeros(choices.owners.numel()).index_add(0, choices.origins, divided)
        return maps | {"partitions": flat.view(choices.owners.shape)}

    def _seed(self, planes: Tensor) -> None:
        statistics = self.dictionaries.statistics
        assert statistics is not None
        generator, classes = statistics.batch_generator(), enumerate(self.options.classes)
        self.dictionaries.gather(
            [seed_blocks(planes, *each, generator) for each in classes], planes
        )

    def code(self, pixels: Tensor, qualities: Sequence[float], decisions: Decisions) -> Coded:
        codes, (height, width) = self.step_codes(qualities), pixels.shape[2:]
        statistics = self.dictionaries.statistics
        with full_precision(pixels.device):
            planes = self.to_planes(pixels, codes, decisions)
            if statistics is not None and statistics.round == 0:
                self._seed(planes)
                return Coded(pixels, {})
            if "blocks" not in decisions:
                decisions["blocks"] = self._decide(pixels, codes, decisions)
            choices, deblocked, ramps, side = decisions["blocks"]
            margins = 0, -width % MAX_SIDE + LANES, 0, -height % MAX_SIDE
            padded = functional.pad(planes.detach(), margins, "replicate")
            bits = self.bits(choices)
            if statistics is not None:
                self.dictionaries.gather(choices.families, padded)
                if self.filter is not None:
                    self.filter.gather(deblocked, side, planes)
                return Coded(pixels, bits)
            decoded = self.dictionaries(choices.families, padded)[..., :height, :width] + ramps
            if self.filter is not None:
                decoded = self.filter(decoded, side)
            decoded = straight_through(decoded, planes)
            return Coded(self.to_pixels(decoded, codes, decisions["colours"]), bits)
