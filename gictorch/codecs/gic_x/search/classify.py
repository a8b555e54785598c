"""The best class and coefficients for one block, in closed loop.

Every likely class is applied and given a rough cost; the few best go through the trellis. Costs
are in bits, with distortion converted at the model's λ.
"""

import numpy as np

from gictorch.codecs.gic_x.geometry import (
    CODED,
    GRID_PLACES,
    LEARNED,
    MAX_LEARNED,
    REFERENCES,
    SAMPLE_BITS,
    SHIFT,
    Place,
    size_of,
)
from gictorch.codecs.gic_x.options import LEVEL_HEAD, SLOPE_HEAD
from gictorch.codecs.gic_x.search.analysis import INPUTS, Search
from gictorch.codecs.gic_x.syntax.coefficients import ATOM, BANDS, empty_frequency, list_contexts
from gictorch.codecs.gic_x.syntax.dictionaries import base_samples
from gictorch.codecs.gic_x.syntax.neighbours import make_references
from gictorch.codecs.gic_x.syntax.network import (
    AFTER_CLASS,
    AFTER_SLOPE,
    condition,
    run_head,
    softmax,
)
from gictorch.codecs.gic_x.syntax.state import (
    CLASS,
    COUNT,
    LABEL,
    SLOPE,
    SLOPE_SYMBOL,
    TRANSPOSED,
    VALUES,
    WEIGHT_BITS,
    Beliefs,
    Canvas,
    Network,
    Scratch,
    Weights,
)
from gictorch.codecs.gic_x.syntax.superblock import Work
from gictorch.entropy.range_coder import PRECISION, TOTAL
from gictorch.kernels.jit import inline_kernel, kernel
from gictorch.kernels.lanes import (
    LANES,
    flat,
    float_bits,
    load,
    minimum,
    splat,
    store,
    to_floats,
    total,
)
from gictorch.quantizers.trellis import NEXT_STATE, TOKEN_OF, quantise
from gictorch.rate.quality import STEP_UNIT
from gictorch.transforms.fixed_point import MAX_SIDE, OCTAVE, block_dct, dot, first_lanes

NEVER = 1e30
_WORTH_CODING = 1.4  # steps; no smaller weight is worth ending a block on
_GUESSED_ZERO = 1.15
_FINALISTS_WITHIN = 8.0  # bits, and a share of the cost besides


@inline_kernel
def steps_per_sample(canvas: Canvas) -> float:
    return (STEP_UNIT >> SAMPLE_BITS) / canvas.step_code


@kernel
def head_bits(
    network: Network, beliefs: Beliefs, stage: int, head: tuple[int, int], bits: np.ndarray
) -> float:
    """Each symbol's cost into `bits`. Returns the least."""
    least = np.log2(softmax(network, beliefs, stage, head[0], head[1]) / TOTAL)
    for symbol in range(head[1]):
        bits[symbol] = min(least + beliefs.outputs[symbol] / OCTAVE, PRECISION)
    return least


@kernel
def _transform(search: Search, canvas: Canvas, scratch: Scratch, place: Place, slope: int) -> None:
    """Fill the trial's inputs and spectra, in each orientation that the shape has."""
    plane, y, x, shape = place
    (height, width), family, trial = size_of(shape), shape >> 1, search.trial
    source, luma, energies = search.source[plane], canvas.samples[0], splat(0.0)
    for row in range(height):
        for column in range(0, width, LANES):
            at = (y + row) * source.shape[1] + x + column
            detail = load(source, at) - base_samples(luma, scratch.means, at, slope)
            store(scratch.grid, row * MAX_SIDE + column, detail)
            energies += to_floats(first_lanes(detail * detail, width))
    block_dct(scratch.grid, scratch.between, (height, width), (height, width), SHIFT[family], False)
    unit, learned = steps_per_sample(canvas), LEARNED[family]
    for transposed in range(shape & 1, 2 if height >= width else 1):
        inputs, spectrum = trial.inputs[transposed], trial.spectra[transposed]
        places = GRID_PLACES[family, transposed]
        line = flat(scratch.grid)
        rest = energies * unit**2
        for index in range(np.uint64(CODED[family])):
            scratch.sums[index] = line[places[index]]
        for index in range(0, CODED[family], LANES):
            values = to_floats(load(scratch.sums, index)) * (unit * (1 << SHIFT[family]))
            store(spectrum, index, values)
            if index < learned:
                store(inputs, index, load(scratch.sums, index))
                rest -= values * values
        trial.unlearned[transposed] = total(rest)
        make_references(scratch, family, transposed, slope, canvas.step_code)
        for index in range(0, REFERENCES[family], LANES):
            store(inputs, learned + index, load(scratch.references, index))


@inline_kernel
def _estimate(
    search: Search, labels: np.ndarray, label: int, symbol: int, family: int, unit: float
) -> float:
    """Apply a class, keep its atoms' weights, and guess the cost of coding them."""
    own, transposed, trial = labels[label, CLASS], labels[label, TRANSPOSED], search.trial
    count, weight = LEARNED[family] + REFERENCES[family], search.rates.bits_per_error
    coded = dropped = splat(0.0)
    for first in range(0, LEARNED[family], LANES):
        start = search.starts[label] + first * count // 2
        sums = dot(search.matrices, start, trial.inputs, transposed * INPUTS, count)
        weights = to_floats(sums) * unit
        store(trial.weights, symbol * MAX_LEARNED + first, weights)
        squares, at = weights * weights, 2 * own * MAX_LEARNED + first
        relative = squares * load(search.guesses, at + MAX_LEARNED) + 1.0
        logarithm = to_floats(float_bits(relative) - 0x3F800000) * (1.4 / (1 << 23))
        coded += minimum(squares * weight, load(search.guesses, at) + logarithm)
        dropped += squares * weight
    return min(total(coded) + search.zero_bits[own], total(dropped))


@kernel
def _arrange(
    search: Search, scans: np.ndarray, symbol: int, transposed: int, learned: int
) -> tuple[int, float]:
    """Put a class's weights in scan order. Returns how many matter, and the residual's energy."""
    trial, count = search.trial, 0
    spectrum, weights, energies = trial.spectra[transposed], trial.weights[symbol], splat(0.0)
    for first in range(0, learned, LANES):
        store(spectrum, first, load(weights, first))
        energies += load(weights, first) * load(weights, first)
    for position in range(len(scans)):
        trial.signed[position] = weight = spectrum[np.uint16(scans[position, ATOM])]
        count = position + 1 if abs(weight) > _WORTH_CODING else count
    for position in range(count):
        trial.sizes[position] = size = abs(trial.signed[position])
        trial.values[position] = min(size + 0.5, 1000) if size > _GUESSED_ZERO else 0
    return count, total(energies) + trial.unlearned[transposed]


@kernel
def _price(search: Search, count: int, trellis: bool) -> tuple[float, float]:
    """The bits of the trial's values, and the change that they make to the squared error."""
    contexts, tokens, ends = search.rates.contexts, search.rates.tokens, search.rates.ends
    trial = search.trial
    bits, change, state = 0.0, 0.0, 0
    for position in range(count):
        value = trial.values[position]
        index = (value + 1) >> 1
        bits += tokens[contexts[0, position] + (state & 1), TOKEN_OF[index]]
        bits += ends[contexts[1, position + 1], 1 if position + 1 == count else 0] if value else 0
        change += value * (value - 2 * trial.sizes[position])
        state = NEXT_STATE[index & 1, state] * trellis
    return bits, change


@kernel
def _quantise_class(
    search: Search, weights: Weights, work: Work, shape: int, label: int, symbol: int
) -> tuple[float, float, int]:
    """A class's cost, its bits, and its count of the values that are left in the trial."""
    own = weights.dictionaries.labels[label, CLASS]
    transposed = weights.dictionaries.labels[label, TRANSPOSED]
    scans = weights.probabilities.scans[own, : CODED[shape >> 1]]
    trellis, values = weights.probabilities.trellis, search.trial.values
    count, energy = _arrange(search, scans, symbol, transposed, LEARNED[shape >> 1])
    condition(weights.network, work.beliefs, AFTER_CLASS, label)
    run_head(weights.network, work.beliefs, AFTER_CLASS, LEVEL_HEAD, BANDS + 1)
    outputs, rates = work.beliefs.outputs, search.rates
    empty, distortion = empty_frequency(outputs) / TOTAL, energy * rates.bits_per_error
    empty_bits = -np.log2(empty)
    if count:
        list_contexts(scans, outputs, work.history, values[:count], rates.contexts)
        for _ in range(search.effort.passes):
            count = quantise(search.trial.sizes, count, rates, search.paths, values, trellis)
            list_contexts(scans, outputs, work.history, values[:count], rates.contexts)
        bits, change = _price(search, count, trellis)
        bits -= np.log2(1 - empty)
        if bits + change * rates.bits_per_error < empty_bits:
            return distortion + bits + change * rates.bits_per_error, bits, count
    return distortion + empty_bits, empty_bits, 0


@kernel
def _shortlist(search: Search, weights: Weights, beliefs: Beliefs, shape: int, unit: float) -> None:
    network, trial, family = weights.network, search.trial, shape >> 1
    first, count = network.classes[shape, 0], network.classes[shape, 1]
    least = head_bits(network, beliefs, AFTER_SLOPE, (first, count), trial.priors)
    unit *= (1 << SHIFT[family]) / (1 << WEIGHT_BITS)
    for symbol in range(count):
        trial.estimates[symbol] = NEVER
        if trial.priors[symbol] <= least + search.effort.rarest:
            cost = _estimate(
                search, weights.dictionaries.labels, first + symbol, symbol, family, unit
            )
            trial.estimates[symbol] = cost + trial.priors[symbol]


@kernel
def try_classes(
    search: Search,
    weights: Weights,
    canvas: Canvas,
    work: Work,
    place: Place,
    slope: tuple[int, int, float],
    best: tuple[float, float],
    record: np.ndarray,
) -> tuple[float, float]:
    """Under a slope (symbol, value, bits), improve on the `best` (cost, bits) and its `record`."""
    trial, shape = search.trial, place.shape
    first, count = weights.network.classes[shape, 0], weights.network.classes[shape, 1]
    condition(weights.network, work.beliefs, AFTER_SLOPE, SLOPE_HEAD + slope[0])
    _transform(search, canvas, work.scratch, place, slope[1])
    _shortlist(search, weights, work.beliefs, shape, steps_per_sample(canvas))
    limit = NEVER / 2
    for _ in range(search.effort.finalists):
        symbol = 0
        for other in range(count):
            symbol = other if trial.estimates[other] < trial.estimates[symbol] else symbol
        if trial.estimates[symbol] > limit:
            break
        limit = min(limit, 1.1 * trial.estimates[symbol] + _FINALISTS_WITHIN)
        trial.estimates[symbol] = NEVER
        cost, bits, used = _quantise_class(search, weights, work, shape, first + symbol, symbol)
        side = trial.priors[symbol] + slope[2]
        if cost + side < best[0]:
            best = cost + side, bits + side
            record[LABEL], record[COUNT] = first + symbol, used
            record[SLOPE_SYMBOL], record[SLOPE] = slope[0], slope[1]
            for position in range(used):
                value = trial.values[position]
                record[VALUES + position] = -value if trial.signed[position] < 0 else value
    return best
