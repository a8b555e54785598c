#include "file/seams.h"

enum { STRETCH = 64, KNOT_GAP = 16, REACH = 128, FRACTION = 16, MOST_STEP = 16 };
typedef enum { UPPER_SIDE, LEFT_SIDE, SIDES } Side;

/* A tile's pixels as one seam sees them: places lie along it, and depths lead away from it. */
typedef struct {
    int length, depth;
    ptrdiff_t along, away;
} Frame;

static bool has_seam(Window window, Side side) { return side == UPPER_SIDE ? window.y : window.x; }

static Frame frame_of(const Pixels *pixels, Side side) {
    const TileSize size = pixels->size;
    if (side == UPPER_SIDE)
        return (Frame){size.width, size.height, pixels->pixel_stride, pixels->row_stride};
    return (Frame){size.height, size.width, pixels->row_stride, pixels->pixel_stride};
}

static int bytes_of_marks(Frame frame) {
    return round_up(frame.length, 8 * STRETCH) / (8 * STRETCH);
}

static Area stretch_at(Frame frame, Side side, int first, int most_depth) {
    const int length = imin(STRETCH, frame.length - first), depth = imin(most_depth, frame.depth);
    return side == UPPER_SIDE ? (Area){0, first, depth, length} : (Area){first, 0, length, depth};
}

/* As a page's background has. That is coded exactly, and should stay so. */
static bool has_mostly_one_colour(const Pixels *pixels, Area area) {
    const uint8_t *first = pixel_at(pixels, area.y, area.x);
    int others = 0;
    for (int y = area.y; y < area.y + area.height; y++)
        for (int x = area.x; x < area.x + area.width; x++)
            others += memcmp(first, pixel_at(pixels, y, x), (size_t)pixels->size.planes) != 0;
    return 8 * others < area.height * area.width;
}

static bool would_show(const Pixels *pixels, Side side, int first) {
    enum { CALM_RANGE = 48 };
    const Frame frame = frame_of(pixels, side);
    return first < frame.length &&
           range_in(pixels, stretch_at(frame, side, first, 2 * OVERLAP)).widest <= CALM_RANGE &&
           !has_mostly_one_colour(pixels, stretch_at(frame, side, first, REACH));
}

void gic_mark_seams(Window window, const Pixels *pixels, double quality, Buffer *marks) {
    enum { SEAMLESS_QUALITY = 6 };
    for (Side side = UPPER_SIDE; quality < SEAMLESS_QUALITY && side < SIDES; side++) {
        for (int i = 0; has_seam(window, side) && i < bytes_of_marks(frame_of(pixels, side)); i++) {
            unsigned byte = 0;
            for (int bit = 0; bit < 8; bit++)
                byte |= (unsigned)would_show(pixels, side, (8 * i + bit) * STRETCH) << bit;
            append_byte(marks, byte);
        }
    }
}

/* One channel of one seam. */
typedef struct {
    Span marks;
    const uint8_t *pasted;
    uint8_t *fresh;
    Frame old, own;
} Seam;

static bool is_marked(const Seam *seam, int place) {
    const int stretch = place / STRETCH;
    return seam->marks.data[stretch / 8] >> stretch % 8 & 1;
}

/* The mean step around a knot, in fractions of a level. It is 0 at the ends of what is marked. */
static int step_at(const Seam *seam, int knot) {
    const int first = imax(knot - KNOT_GAP, 0), end = imin(knot + KNOT_GAP, seam->own.length);
    if (!is_marked(seam, first) || !is_marked(seam, end - 1)) return 0;
    int sum = 0;
    for (int place = first; place < end; place++)
        for (int depth = 0; depth < OVERLAP; depth++)
            sum += seam->pasted[place * seam->old.along + depth * seam->old.away] -
                   seam->fresh[place * seam->own.along + depth * seam->own.away];
    const int step = (int)floor_divide(FRACTION * (int64_t)sum, OVERLAP * (int64_t)(end - first));
    return iclamp(step, -MOST_STEP * FRACTION, MOST_STEP * FRACTION);
}

/* Each knot is measured before the samples around it change. */
static void mend(const Seam *seam) {
    enum { ONE = FRACTION * KNOT_GAP * REACH };
    const Frame frame = seam->own;
    int before = 0, after = step_at(seam, 0);
    for (int place = 0; place < frame.length; place++) {
        const int past = place % KNOT_GAP;
        if (!past) before = after, after = step_at(seam, place + KNOT_GAP);
        const int step = (KNOT_GAP - past) * before + past * after;
        uint8_t *sample = seam->fresh + place * frame.along;
        for (int depth = 0; step && depth < imin(REACH, frame.depth); depth++, sample += frame.away)
            *sample = (uint8_t)iclamp(
                *sample + (int)floor_divide(step * (REACH - depth) + ONE / 2, ONE), 0, UINT8_MAX);
    }
}

void gic_mend_seams(Span *marks, Window window, const Pixels *pasted, uint8_t *fresh) {
    const TileSize size = window.size;
    const Pixels own = {fresh, (ptrdiff_t)size.width * size.planes, size.planes, size};
    for (Side side = UPPER_SIDE; side < SIDES; side++) {
        Seam seam = {.old = frame_of(pasted, side), .own = frame_of(&own, side)};
        if (!has_seam(window, side) || seam.own.depth < OVERLAP) continue;
        if (!take(marks, (uint64_t)bytes_of_marks(seam.own), &seam.marks)) {
            marks->size = 0;
            return;
        }
        for (int channel = 0; channel < size.planes; channel++) {
            seam.pasted = pasted->data + channel;
            seam.fresh = fresh + channel;
            mend(&seam);
        }
    }
}
