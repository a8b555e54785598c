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

/* Writes `count` more, whatever is needed, which saves a branch. The next line overwrites them. */
ALWAYS_INLINE void repeat_last(int16_t *line, int known, int count) {
    int16_t chunk[CHUNK];
    for (int i = 0; i < CHUNK; i++) chunk[i] = line[known - 1];
    for (int i = 0; i < count; i += CHUNK) memcpy(line + known + i, chunk, sizeof chunk);
}

/* `lines` lines of `count` samples: rows, from the nearest up, or else columns. */
ALWAYS_INLINE void copy_lines(const Planes *planes, int plane, Place place, Limits last, bool rows,
                              int16_t *to) {
    const int y = place.y, x = place.x,
              count = 3 * (rows ? width_of(place.shape) : height_of(place.shape)) / 2;
    const int known = iclamp(rows ? last.column + 1 - x : last.row + 1 - y, 1, count);
    const ptrdiff_t stride = planes->stride;
    for (int line = 0; line < family_of(place.shape)->lines; line++, to += count) {
        if (rows) {
            const int16_t *from =
                sample_at(planes, plane, imax(y - 1 - line, 0), imin(x, last.column));
            for (int i = 0; i < count; i += CHUNK) memcpy(to + i, from + i, CHUNK * sizeof *to);
        } else {
            const int16_t *from =
                sample_at(planes, plane, imin(y, last.row), imax(x - 1 - line, 0));
            for (int i = 0; i < known; i++) to[i] = from[i * stride];
        }
        repeat_last(to, known, count);
    }
}

ALWAYS_INLINE void gather(const Planes *planes, int plane, Place place, Limits last,
                          Border *restrict border) {
    const Family *family = family_of(place.shape);
    const int lines = family->lines, count = family->neighbours;
    const bool upright = is_upright(place.shape);
    copy_lines(planes, plane, place, last, !upright, border->samples);
    copy_lines(planes, plane, place, last, upright,
               border->samples + lines * 3 * family->width / 2);
    int16_t *corner = border->samples + count - lines * lines;
    for (int up = 0; up < lines; up++)
        for (int back = 0; back < lines; back++)
            corner[upright ? back * lines + up : up * lines + back] =
                *sample_at(planes, plane, imax(place.y - 1 - up, 0), imax(place.x - 1 - back, 0));
    int sum = 0;
    for (int i = 0; i < count; i++) sum += border->samples[i];
    /* (sum + n / 2) // n, raised so that it is not negative. */
    border->mean = (sum + count / 2 + SAMPLE_LIMIT * count) / count - SAMPLE_LIMIT;
}

ALWAYS_INLINE void gather_planes(int shape, const Canvas *canvas, Place place,
                                 Neighbours *neighbours) {
    place.shape = shape;
    const Limits last = limits_of(canvas, place);
    gather(&canvas->planes, place.plane, place, last, &neighbours->own);
    if (place.plane) gather(&canvas->planes, 0, place, last, &neighbours->luma);
}

void gic_gather_neighbours(const Canvas *canvas, Place place, Neighbours *neighbours) {
    if (place.y || place.x) {
        WITH_CONSTANT_SHAPE(place.shape, gather_planes, canvas, place, neighbours)
    } else {
        memset(neighbours, 0, sizeof *neighbours);
    }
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
