#include "syntax/neighbours.h"

/* The last row and column that may be read. Samples past them repeat these. */
typedef struct {
    int row, column;
} Limits;

ALWAYS_INLINE Limits limits_of(const Canvas *canvas, Place place) {
    const int y = place.y, x = place.x, bottom = y + height_of(place.shape),
              right = x + width_of(place.shape);
    const int64_t now = coding_order(y, x);
    Limits last = {canvas->size.height - 1, canvas->size.width - 1};
    if (x == 0) {
        last.row = y - 1;
    } else if (coding_order(bottom, x - 1) > now) {
        last.row = imin(last.row, bottom - 1);
    }
    if (y == 0) {
        last.column = x - 1;
    } else if (coding_order(y - 1, right) > now) {
        last.column = imin(last.column, right - 1);
    }
    return last;
}

enum { CHUNK = 8 };

/* Each line is copied whole, and then its last known sample is repeated for as long again, which
 * saves a branch. Whatever comes next overwrites the excess. */
ALWAYS_INLINE void copy_rows(const Planes *planes, int plane, Place place, Limits last,
                             int16_t *to) {
    const int count = 3 * width_of(place.shape) / 2,
              known = iclamp(last.column + 1 - place.x, 1, count);
    for (int line = 0; line < family_of(place.shape)->lines; line++, to += count) {
        const int16_t *from =
            sample_at(planes, plane, imax(place.y - 1 - line, 0), imin(place.x, last.column));
        int16_t repeated[CHUNK];
        for (int i = 0; i < CHUNK; i++) repeated[i] = from[known - 1];
        for (int i = 0; i < count; i += CHUNK) memcpy(to + i, from + i, sizeof repeated);
        for (int i = 0; i < count; i += CHUNK) memcpy(to + known + i, repeated, sizeof repeated);
    }
}

ALWAYS_INLINE void copy_columns(const Planes *planes, int plane, Place place, Limits last,
                                int16_t *restrict to) {
    const int count = 3 * height_of(place.shape) / 2, column = imax(place.x - 1, 0);
    const ptrdiff_t stride = planes->stride, next_line = -(place.x > 0);
    const int16_t *nearest = sample_at(planes, plane, 0, column), *next = nearest + next_line;
    const ptrdiff_t lowest = last.row * stride;
    for (ptrdiff_t i = 0, at = place.y * stride; i < count; i++, at += stride) {
        const ptrdiff_t held = at < lowest ? at : lowest;
        to[i] = nearest[held];
        if (family_of(place.shape)->lines > 1) to[count + i] = next[held];
    }
}

ALWAYS_INLINE void gather(int shape, const Planes *planes, int plane, Place place, Limits last,
                          int16_t *restrict to) {
    const Family *family = family_of(shape);
    const int lines = family->lines;
    const bool upright = is_upright(shape);
    int16_t *second_side = to + lines * 3 * family->width / 2,
            *corner = to + family->neighbours - lines * lines;
    place.shape = shape;
    copy_rows(planes, plane, place, last, upright ? second_side : to);
    copy_columns(planes, plane, place, last, upright ? to : second_side);
    for (int up = 0; up < lines; up++)
        for (int back = 0; back < lines; back++)
            corner[upright ? back * lines + up : up * lines + back] =
                *sample_at(planes, plane, imax(place.y - 1 - up, 0), imax(place.x - 1 - back, 0));
}

static void gather_border(const Planes *planes, int plane, Place place, Limits last,
                          Border *border) {
    WITH_CONSTANT_SHAPE(place.shape, gather, planes, plane, place, last, border->samples)
}

void gic_gather_neighbours(const Canvas *canvas, Place place, Neighbours *neighbours) {
    const Map *map = canvas->map;
    neighbours->of_copy = map->patches && patch_at(map, place.y, place.x)->mode == CORRECTED;
    if (neighbours->of_copy || (!place.y && !place.x)) {
        neighbours->own = neighbours->luma = (Border){0};
        return;
    }
    const Limits last = limits_of(canvas, place);
    gather_border(&canvas->planes, place.plane, place, last, &neighbours->own);
    if (place.plane) gather_border(&canvas->planes, 0, place, last, &neighbours->luma);
}

/* (sum + n / 2) // n, raised so that it is not negative. */
void gic_find_mean(const Dsp *dsp, const Family *family, Border *border) {
    const int count = family->neighbours;
    border->mean = (dsp->total(border->samples, count) + count / 2 + SAMPLE_LIMIT * count) / count -
                   SAMPLE_LIMIT;
}

/* With l in whole grey levels: (8 Σ l × own + E / 2) // E, for E = Σ l² + step². */
int gic_derive_slope(const Neighbours *neighbours, const Family *family, int step_code) {
    const Border *own = &neighbours->own, *luma = &neighbours->luma;
    const int step = step_code >> STEP_BITS, centre = luma->mean - (1 << (SAMPLE_BITS - 1));
    int32_t products = 0, energy = step * step;
    for (int i = 0; i < family->neighbours; i++) {
        const int16_t level = (int16_t)((int16_t)(luma->samples[i] - centre) >> SAMPLE_BITS);
        products += level * (int16_t)(own->samples[i] - own->mean);
        energy += level * level;
    }
    const int64_t scaled = (int64_t)products * (1 << (SLOPE_BITS - SAMPLE_BITS));
    return iclamp((int)floor_divide(scaled + energy / 2, energy), -MAX_SLOPE, MAX_SLOPE);
}

void gic_make_references(const Neighbours *neighbours, const Family *family, int slope, int step,
                         int16_t *restrict references) {
    const Border *own = &neighbours->own, *luma = &neighbours->luma;
    const int count = family->neighbours, whole_vectors = round_up(count, 8);
    for (int i = 0; i < whole_vectors; i++) references[i] = (int16_t)(own->samples[i] - own->mean);
    for (int i = 0; slope && i < whole_vectors; i++)
        references[i] = (int16_t)(references[i] -
                                  sloped((int16_t)(luma->samples[i] - luma->mean), (int16_t)slope));
    const int16_t tail[4] = {(int16_t)step};
    memcpy(references + count, tail, sizeof tail);
}

void gic_transpose_references(const Family *family, const int16_t *references,
                              int16_t *transposed) {
    const int lines = family->lines, side = lines * 3 * family->width / 2;
    memcpy(transposed, references + side, side * sizeof *references);
    memcpy(transposed + side, references, side * sizeof *references);
    for (int i = 2 * side; i < family->references; i++) transposed[i] = references[i];
    if (lines > 1) {
        transposed[2 * side + 1] = references[2 * side + 2];
        transposed[2 * side + 2] = references[2 * side + 1];
    }
}
