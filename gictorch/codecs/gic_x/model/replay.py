"""gic_x as a torch module: the integer encoder decides, and floats replay its decisions."""

from collections.abc import Iterable, Sequence

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from gictorch.codecs.base_model import CodecModel, Coded, Decide, Decisions
from gictorch.codecs.devices import full_precision, on_device
from gictorch.codecs.gic_x.model import fairness
from gictorch.codecs.gic_x.model.choices import Choices
from gictorch.codecs.gic_x.model.deciding import Decider, Tuned
from gictorch.codecs.gic_x.model.dictionaries import ClassDictionaries
from gictorch.codecs.gic_x.model.network import ContextModel, Places
from gictorch.codecs.gic_x.model.post_filter import FilterModel
from gictorch.codecs.gic_x.model.questions import QuestionModel
from gictorch.codecs.gic_x.model.screens import Screens
from gictorch.codecs.gic_x.model.seeding import seed_blocks
from gictorch.codecs.gic_x.options import DEFAULT_EFFORT, BlockOptions
from gictorch.codecs.gic_x.weights import Weights
from gictorch.entropy.tables import SymbolTable, look_up, tokenize
from gictorch.entropy.tokens import TOKEN_STARTS, TOKENS
from gictorch.fitting.statistics import sums_of
from gictorch.io.packing import pack_module, weights_snapshot
from gictorch.native import core
from gictorch.quantizers.codebook import straight_through
from gictorch.transforms.gradients import slope_only

_BIASES = "network.biases.weight"
_DEPTH = "network.depth."
_ADDABLE = "questions.", _DEPTH


def _initial_tokens() -> Tensor:
    """Heavy-tailed about each context's expected size."""
    bins = np.arange(core.TOKEN_CONTEXTS, dtype=np.int64) // (core.TOKEN_CONTEXTS // core.SIZE_BINS)
    sizes = np.exp2((8 * bins - 100) / core.OCTAVE)  # in steps, at the middle of each bin
    survival = (1 + TOKEN_STARTS / (1.7 * sizes[:, None] + 0.3)) ** -3
    return torch.from_numpy(np.log(-np.diff(survival))).float()


class BlockModel(CodecModel):
    def __init__(self, options: BlockOptions) -> None:
        super().__init__(options)
        self.dictionaries = ClassDictionaries(options)
        self.network = ContextModel(options.numbering, options.deep_context)
        self.tokens = SymbolTable(core.TOKEN_CONTEXTS, TOKENS, prior=_initial_tokens())
        self.ends = SymbolTable(core.END_CONTEXTS, 2, falloff=1)
        self.filter = FilterModel(options.coarse_filter) if options.post_filter else None
        self.questions = QuestionModel() if options.palette else None
        self._packed: tuple[bytes, Weights] | None = None

    def start_from(self, arrays: dict[str, np.ndarray]) -> None:
        """Weights that have no palette or no deep context may be given one."""
        untrained = {k: v for k, v in pack_module(self).items() if k.startswith(_ADDABLE)}
        super().start_from(untrained | arrays)
        if any(name.startswith(_DEPTH) for name in untrained.keys() - arrays.keys()):
            self.network.clear_end_gains()

    def decider(self, arrays: dict[str, np.ndarray]) -> Decide:
        options = self.options
        weights = Weights(arrays, options)
        return Decider(weights, options, options.training_effort, options.tuned_share)

    def end_round(self) -> None:
        for busy, idle in self.dictionaries.splits:
            self.network.share_labels(busy, idle)

    def describe_fit(self, sums: dict[str, Tensor]) -> Iterable[str]:
        uses = fairness.uses_of(sums_of("dictionaries", sums))
        return fairness.census(uses) if uses else ()

    def _integer_weights(self) -> Weights:
        lifts = np.zeros(1, np.float64)
        if (statistics := self.dictionaries.statistics) is not None:
            uses = fairness.uses_of(statistics.past)
            lifts = fairness.lifts(self.options, statistics.round, uses)
        snapshot = weights_snapshot(self) + lifts.tobytes()
        if self._packed is None or self._packed[0] != snapshot:
            arrays = pack_module(self)
            biases = arrays[_BIASES] + lifts * self.network.biases.unit
            arrays[_BIASES] = biases.clip(-32767, 32767).astype(np.int16)
            self._packed = snapshot, Weights(arrays, self.options)
        return self._packed[1]

    def _present_decider(self) -> Decider:
        options, is_fitting = self.options, self.network.statistics is not None
        effort = options.training_effort if self.training or is_fitting else DEFAULT_EFFORT
        return Decider(self._integer_weights(), options, effort, options.tuned_share * is_fitting)

    def _is_seeding(self) -> bool:
        return self.dictionaries.statistics is not None and self.dictionaries.statistics.round == 0

    def fit_decider(self) -> Decide | None:
        return None if self._is_seeding() else self._present_decider()

    def _end_slopes(self, contexts: Tensor, last: Tensor) -> Tensor:
        """The bits that an octave more of gain would add to each flag."""
        bits = self.ends.bits().detach().view(core.END_BINS, -1)
        slopes = torch.gradient(bits, spacing=core.END_BIN_WIDTH / core.OCTAVE, dim=0)[0]
        return look_up(slopes.flatten(), 2 * contexts + last)

    def _coefficient_bits(self, choices: Choices, end_gains: Tensor) -> Tensor:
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
        contexts = contexts.clamp(min=0)
        flags = self.ends.cost(contexts, last)
        if self.options.deep_context:  # the gains act through the contexts, and lend a gradient
            gains = look_up(end_gains.flatten(), owners * core.BANDS + contexts % core.BANDS)
            flags = flags + slope_only(gains) * self._end_slopes(contexts, last)
        bits = bits + flags * flagged
        return bits.new_zeros(len(choices.origins)).index_add(0, owners, bits)

    def _screen_bits(self, screens: Screens) -> Tensor:
        """The real ones, with the gradient of those that the palette's network predicts."""
        if self.questions is None:
            return screens.bits
        predicted = self.questions(screens.questions).sum() / screens.bits.numel()
        return screens.bits + slope_only(predicted)

    def bits(self, choices: Choices) -> dict[str, Tensor]:
        """N×C×h×w maps, over cells."""
        return self._bits(choices, self.dictionaries.size_misfit(choices.families))

    def _bits(self, choices: Choices, misfit: Tensor | float) -> dict[str, Tensor]:
        """All places share the `misfit`."""
        places = Places(choices.shape_counts, choices.places, choices.bands, choices.probed)
        kinds, end_gains = self.network.predict(places)
        values = self._coefficient_bits(choices, end_gains) + misfit / max(len(choices.origins), 1)
        kinds["coefficients"] = kinds["coefficients"] + values
        divided = kinds.pop("partitions")
        maps = {
            kind: look_up(functional.pad(bits * choices.shares, (0, 1)), choices.owners)
            for kind, bits in kinds.items()
        }
        flat = divided.new_zeros(choices.owners.numel()).index_add(0, choices.origins, divided)
        maps["partitions"] = flat.view(choices.owners.shape)
        return maps | ({"screen": self._screen_bits(choices.screens)} if choices.screens else {})

    def _tuned_bits(self, tuned: Tuned, pictures: int) -> Tensor:
        """N×1×1×1 zeros, with the gradient of the bits under the perceptual tuning."""
        kinds = self._bits(tuned.choices, 0.0).values()  # its curves would bend the classes' sizes
        bits = torch.stack([maps.sum((1, 2, 3), keepdim=True) for maps in kinds]).sum(0)
        return bits.new_zeros(pictures, 1, 1, 1).index_add(0, tuned.numbers, slope_only(bits))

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
            if self._is_seeding():
                self._seed(planes)
                return Coded(pixels, {})
            if "blocks" not in decisions:
                decided = self._present_decider().decide(pixels, qualities, decisions["colours"])
                decisions["blocks"] = on_device(decided, pixels.device)
            choices, deblocked, ramps, side, tuned = decisions["blocks"]
            given, exact = choices.screens[:2] if choices.screens else (0, None)
            margins = 0, -width % core.MAX_SIDE, 0, -height % core.MAX_SIDE
            padded = functional.pad(planes.detach() - given, margins, "replicate")
            bits = self.bits(choices)
            if tuned is not None:
                bits["tuned"] = self._tuned_bits(tuned, len(pixels))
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
