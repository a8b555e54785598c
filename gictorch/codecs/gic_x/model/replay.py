"""gic_x as a torch module: the integer encoder decides, and floats replay its decisions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from gictorch.codecs.base_model import CodecModel, Coded, Decisions
from gictorch.codecs.devices import full_precision
from gictorch.codecs.gic_x.model.choices import Choices, gather_choices
from gictorch.codecs.gic_x.model.dictionaries import ClassDictionaries
from gictorch.codecs.gic_x.model.network import ContextModel
from gictorch.codecs.gic_x.model.post_filter import FilterModel
from gictorch.codecs.gic_x.model.questions import QuestionModel
from gictorch.codecs.gic_x.model.screens import Screens
from gictorch.codecs.gic_x.model.seeding import seed_blocks
from gictorch.codecs.gic_x.options import DEFAULT_EFFORT, BlockOptions
from gictorch.codecs.gic_x.trace import Trace
from gictorch.codecs.gic_x.weights import Weights
from gictorch.entropy.tables import SymbolTable, look_up, tokenize
from gictorch.entropy.tokens import TOKEN_STARTS, TOKENS
from gictorch.io.packing import pack_module, weights_snapshot
from gictorch.native import core
from gictorch.quantizers.codebook import straight_through


class _Decided(NamedTuple):
    choices: Choices
    deblocked: Tensor  # N×C×H×W, in steps
    ramps: Tensor  # what deblocking added
    side: Tensor


def _initial_tokens() -> Tensor:
    """Heavy-tailed about each context's expected size."""
    bins = np.arange(core.TOKEN_CONTEXTS, dtype=np.int64) // (core.TOKEN_CONTEXTS // core.SIZE_BINS)
    sizes = np.exp2((8 * bins - 100) / core.OCTAVE)  # in steps, at the middle of each bin
    survival = (1 + TOKEN_STARTS / (1.7 * sizes[:, None] + 0.3)) ** -3
    return torch.from_numpy(np.log(-np.diff(survival))).float()


def _filter_inputs(trace: Trace) -> tuple[np.ndarray, ...]:
    (_, height, width), unit = trace.deblocked.shape, np.float32(trace.samples_per_step)
    ramps = trace.deblocked - trace.samples[:, :height, :width]
    return trace.deblocked / unit, ramps / unit, trace.side


class BlockModel(CodecModel):
    def __init__(self, options: BlockOptions) -> None:
        super().__init__(options)
        self.dictionaries = ClassDictionaries(options)
        self.network = ContextModel(options.numbering)
        self.tokens = SymbolTable(core.TOKEN_CONTEXTS, TOKENS, prior=_initial_tokens())
        self.ends = SymbolTable(core.END_CONTEXTS, 2, falloff=1)
        self.filter = FilterModel() if options.post_filter else None
        self.questions = QuestionModel() if options.palette else None
        self._packed: tuple[bytes, Weights] | None = None

    def start_from(self, arrays: dict[str, np.ndarray]) -> None:
        """Weights that have no palette may be given one."""
        untrained = {k: v for k, v in pack_module(self).items() if k.startswith("questions.")}
        super().start_from(untrained | arrays)

    def _integer_weights(self) -> Weights:
        snapshot = weights_snapshot(self)
        if self._packed is None or self._packed[0] != snapshot:
            self._packed = snapshot, Weights(pack_module(self), self.options)
        return self._packed[1]

    def _decide(self, pixels: Tensor, codes: Sequence[int], decisions: Decisions) -> _Decided:
        learning = self.training or self.network.statistics is not None
        effort = self.options.training_effort if learning else DEFAULT_EFFORT
        pictures = pixels.detach().permute(0, 2, 3, 1).cpu().numpy()
        weights, traces = self._integer_weights(), []
        for picture, colour, code in zip(pictures, decisions["colours"], codes):
            stream = weights.encode(
                picture, code, effort, torch.get_num_threads(), colour.to_bytes()
            )
            traces.append(weights.trace(stream, picture.shape))
        choices = gather_choices(traces, weights.scans, self.options, pixels.device)
        maps = zip(*map(_filter_inputs, traces))
        return _Decided(choices, *(torch.from_numpy(np.stack(m)).to(pixels.device) for m in maps))

    def _coefficient_bits(self, choices: Choices) -> Tensor:
        rows = choices.coefficients
        owners, indices = rows[:, core.VALUE_OWNER], (rows[:, core.VALUE_STEPS].abs() + 1) // 2
        tokens, raw_bits = tokenize(indices)
        bits = self.tokens(rows[:, core.VALUE_TOKEN_CONTEXT], tokens) + raw_bits + (indices > 0)
        last = rows[:, core.VALUE_POSITION] + 1 == look_up(
            choices.places[:, core.PLACE_COUNT], owners
        )
        contexts, flagged = rows[:, core.VALUE_END_CONTEXT], rows[:, core.VALUE_END_CONTEXT] >= 0
        if self.ends.statistics is not None:
            self.ends(contexts[flagged], last[flagged])
        bits = bits + self.ends.cost(contexts.clamp(min=0), last) * flagged
        return bits.new_zeros(len(choices.places)).index_add(0, owners, bits)

    def _screen_bits(self, screens: Screens) -> Tensor:
        """The real ones, with the gradient of those that the palette's network predicts."""
        if self.questions is None:
            return screens.bits
        predicted = self.questions(screens.questions).sum() / screens.bits.numel()
        return screens.bits + (predicted - predicted.detach())

    def bits(self, choices: Choices) -> dict[str, Tensor]:
        """N×C×h×w maps, over cells."""
        kinds = self.network(choices.places, choices.bands)
        misfit = self.dictionaries.size_misfit(choices.families) / max(len(choices.places), 1)
        kinds["coefficients"] = kinds["coefficients"] + self._coefficient_bits(choices) + misfit
        divided = kinds.pop("partitions")
        maps = {
            kind: look_up(functional.pad(bits * choices.shares, (0, 1)), choices.owners)
            for kind, bits in kinds.items()
        }
        flat = divided.new_zeros(choices.owners.numel()).index_add(0, choices.origins, divided)
        maps["partitions"] = flat.view(choices.owners.shape)
        return maps | ({"screen": self._screen_bits(choices.screens)} if choices.screens else {})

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
            given, exact = choices.screens[:2] if choices.screens else (0, None)
            margins = 0, -width % core.MAX_SIDE, 0, -height % core.MAX_SIDE
            padded = functional.pad(planes.detach() - given, margins, "replicate")
            bits = self.bits(choices)
            if statistics is not None:
                self.dictionaries.gather(choices.families, padded)
                if self.filter is not None:
                    self.filter.gather(deblocked, side, planes, exact)
                return Coded(pixels, bits)
            decoded = self.dictionaries(choices.families, padded)[..., :height, :width]
            decoded = decoded + (given + ramps)
            if self.filter is not None:
                decoded = self.filter(decoded, side, exact)
            decoded = straight_through(decoded, planes)
            return Coded(self.to_pixels(decoded, codes, decisions["colours"]), bits)
