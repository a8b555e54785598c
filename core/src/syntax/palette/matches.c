#include "syntax/palette/matches.h"

enum { WINDOW_ROWS = 8, WINDOW_REACH = 8, NEAR_WEIGHT = 6 };

/* Compilers turn this into one instruction, unless they have unrolled it first. */
ALWAYS_INLINE int difference(const uint8_t *first, const uint8_t *second, int count) {
    int sum = 0;
    KEEP_ROLLED
    for (int i = 0; i < count; i++) sum += abs(first[i] - second[i]);
    return sum;
}

ALWAYS_INLINE Match match_at(const IndexPlane *plane, ptrdiff_t position, ptrdiff_t distance) {
    const ptrdiff_t up = -plane->stride;
    const uint8_t *own = plane->brightness + position, *other = own - distance;
    const uint8_t *own_index = plane->indices + position, *other_index = own_index - distance;
    const int beside = own[-1] - other[-1], above = own[up] - other[up];
    const int near = 2 * (abs(beside) + abs(above)) + abs(own[-2] - other[-2]) +
                     abs(own[up - 1] - other[up - 1]) + abs(own[up + 1] - other[up + 1]) +
                     (own_index[-1] != other_index[-1]) + (own_index[up] != other_index[up]);
    int misfit =
        NEAR_WEIGHT * near + 3 * difference(own - WINDOW_REACH, other - WINDOW_REACH, WINDOW_REACH);
    for (ptrdiff_t row = 1, at = up - WINDOW_REACH; row <= WINDOW_ROWS; row++, at += up)
        misfit += difference(own + at, other + at, 2 * WINDOW_REACH);
    return (Match){distance, *other_index, misfit, near, *other + ((beside + above) >> 1)};
}

int gic_find_matches(const IndexPlane *plane, ptrdiff_t position,
                     const ptrdiff_t distances[CANDIDATES], int refused, Match matches[MATCHES]) {
    const Match none = {plane->stride, NO_INDEX, UNLIKE, UNLIKE, plane->brightness[position - 1]};
    int first_misfit = 0;
    matches[0] = matches[1] = none;
    for (int i = 0; i < CANDIDATES; i++) {
        bool is_new = distances[i] && (!i || plane->indices[position - distances[i]] != refused);
        for (int j = 0; j < i; j++) is_new &= distances[j] != distances[i];
        if (!is_new) continue;
        const Match match = match_at(plane, position, distances[i]);
        if (!i) first_misfit = match.misfit;
        if (match.index == refused || match.misfit >= matches[1].misfit) continue;
        if (match.misfit < matches[0].misfit) {
            if (match.index != matches[0].index) matches[1] = matches[0];
            matches[0] = match;
        } else if (match.index != matches[0].index) {
            matches[1] = match;
        }
    }
    return first_misfit;
}
