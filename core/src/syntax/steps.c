#include "syntax/steps.h"

#include "syntax/adaptive.h"

enum { UNRESTS = 4 };

/* Straight from knot to knot, and level beyond them. */
static Curve make_curve(const int8_t rises[KNOTS - 1], int anchor) {
    int heights[PITCHES] = {0};
    for (int pitch = FIRST_KNOT + 1; pitch < PITCHES; pitch++) {
        const int span = (pitch - 1 - FIRST_KNOT) / KNOT_SPACING;
        heights[pitch] = heights[pitch - 1] + (span < KNOTS - 1 ? rises[span] : 0);
    }
    Curve curve;
    for (int pitch = 0; pitch < PITCHES; pitch++) {
        const int offset = (heights[pitch] - heights[FIRST_KNOT + anchor * KNOT_SPACING]) >> 1;
        curve.offsets[pitch] = (int8_t)offset;
        curve.ratios[pitch] = (uint16_t)scaled(1 << RATIO_BITS, offset);
    }
    return curve;
}

void gic_set_steps(const Preamble *preamble, Steps *steps) {
    steps->code = preamble->step_code;
    for (int plane = 0; plane < MAX_PLANES; plane++) {
        steps->offsets[plane] = preamble->tuning.offsets[plane];
        steps->curves[plane] = make_curve(preamble->tuning.rises[plane], anchor_knot(plane));
    }
}

bool gic_new_steps(const Preamble *preamble, TileSize size, Steps *steps) {
    *steps = (Steps){.rows = round_up(size.height, REGION) / REGION,
                     .columns = round_up(size.width, REGION) / REGION};
    gic_set_steps(preamble, steps);
    if (!is_tuned(preamble)) return true;
    steps->levels = gic_allocate((uint64_t)steps->rows * (uint64_t)steps->columns, 1);
    return steps->levels;
}

int gic_code_at(const Steps *steps, int offset) {
    const int64_t code = scaled(steps->code, offset);
    return code > MAX_STEP_CODE ? MAX_STEP_CODE : imax((int)code, MIN_STEP_CODE);
}

int gic_local_code(const Steps *steps, Place place) {
    const int8_t *first = level_at(steps, place.y, place.x);
    const bool is_wide = width_of(place.shape) > REGION && place.x / REGION + 1 < steps->columns;
    const bool is_tall = height_of(place.shape) > REGION && place.y / REGION + 1 < steps->rows;
    const int8_t *last = first + is_tall * steps->columns;
    const int sum = first[0] + first[is_wide] + last[0] + last[is_wide];
    return gic_code_at(steps,
                       steps->offsets[place.plane] + ((sum * LEVEL_OFFSETS[place.plane] + 2) >> 2));
}

Forecast gic_forecast_level(const Steps *steps, int row, int column) {
    const int8_t *own = level_at(steps, row * REGION, column * REGION);
    const ptrdiff_t up = -steps->columns;
    const int left = column ? own[-1] : row ? own[up] : 0, above = row ? own[up] : left;
    const int corner = row && column ? own[up - 1] : above;
    const int ahead = row && column + 1 < steps->columns ? own[up + 1] : above;
    const int changes = abs(left - corner) + abs(above - corner) + abs(above - ahead);
    return (Forecast){(4 * left + 3 * above + ahead + 4) >> 3,
                      imin((changes + 1) / 2, UNRESTS - 1)};
}

void gic_code_levels(Coder *coder, const Steps *steps) {
    Adaptive further[UNRESTS][LEVELS - 1] = {{{0}}};
    int8_t *level = steps->levels;
    for (int row = 0; level && row < steps->rows; row++) {
        for (int column = 0; column < steps->columns; column++, level++) {
            const Forecast forecast = gic_forecast_level(steps, row, column);
            const int change = *level - forecast.level;
            const int size = code_unary(coder, further[forecast.unrest], LEVELS - 1, abs(change));
            const int read = size && code_bits(coder, 1, change < 0) ? -size : size;
            *level = (int8_t)iclamp(forecast.level + read, -MAX_LEVEL, MAX_LEVEL);
        }
    }
}
