/* All vector kernels, for the instruction set whose file includes this. Each part has the name of
 * its plain twin. */

#include "dsp/vector/vector.h"

#include "dsp/vector/blocks.h"
#include "dsp/vector/filter.h"
#include "dsp/vector/matrices.h"
#include "dsp/vector/network.h"
#include "dsp/vector/output.h"
#include "dsp/vector/search.h"

static const Dsp KERNELS = {
    .multiply = multiply,
    .add_terms = add_terms,
    .narrow = narrow_all,
    .transform = transform,
    .total = total,
    .roughness = roughness,
    .first_layer = first_layer,
    .probe = probe,
    .deepen = deepen,
    .head = head,
    .softmax = softmax,
    .add_base = add_base,
    .subtract_base = subtract_base,
    .moments = moments,
    .errors = errors,
    .pair_sums = pair_sums,
    .ramp_across = ramp_across,
    .ramp_down = ramp_down,
    .filter = filter_cells,
    .to_pixels = to_pixels,
    .estimate = estimate,
    .weigh = weigh,
    .last_above = last_above,
    .trellis = trellis,
};
