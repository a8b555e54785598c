#include "syntax/palette/history.h"

enum { TOUCHING = 3 /* the neighbours whose surprises are counted */, MOST_SURPRISES = 4000 };

void gic_hash_neighbours(const IndexPlane *plane, Pixel *pixel) {
    static const int8_t places[NEIGHBOURS_SEEN][2] = {
        {0, -1},  {-1, 0}, {-1, 1},  {-1, -1}, {0, -2}, {-2, 0}, {-1, 2}, {-1, -2}, {-2, 1},
        {-2, -1}, {-2, 2}, {-2, -2}, {0, -3},  {-3, 0}, {-1, 3}, {-3, 1}, {-3, -1}, {-1, -3}};
    static const int sizes[PATTERNS] = {2, 4, 10, NEIGHBOURS_SEEN};
    const uint8_t *centre = plane->indices + pixel->position;
    const ptrdiff_t stride = plane->stride;
    uint32_t hash = 0;
    for (int pattern = 0, i = 0; pattern < PATTERNS; pattern++) {
        for (; i < sizes[pattern]; i++) {
            pixel->neighbours[i] = centre[places[i][0] * stride + places[i][1]];
            hash = (hash + pixel->neighbours[i] + 1) * HASH_FACTOR;
        }
        pixel->hashes[pattern] = hash;
    }
}

void gic_find_followers(History *history, Pixel *pixel) {
    for (int pattern = 0; pattern < PATTERNS; pattern++) {
        const uint32_t hash = pixel->hashes[pattern];
        Followers *followers = &history->followers[pattern][slot_of_pattern(pixel, pattern)];
        if (followers->check != (uint16_t)hash) *followers = (Followers){.check = (uint16_t)hash};
        pixel->followers[pattern] = followers;
    }
}

int gic_guess_index(const IndexPlane *plane, const Pixel *pixel) {
    const Match *best = &pixel->matches[0];
    if (!best->near_misfit && 4 * best->misfit <= pixel->roughness) return best->index;
    for (int pattern = PATTERNS - 1; pattern >= 0; pattern--) {
        const Followers *followers = pixel->followers[pattern];
        int most = 0;
        for (int i = 1; i < FOLLOWERS; i++)
            if (followers->counts[i] > followers->counts[most]) most = i;
        if (followers->counts[most]) return followers->indices[most];
    }
    const uint8_t *own = plane->brightness + pixel->position, *above = own - plane->stride;
    return pixel->neighbours[abs(own[-1] - above[-1]) < abs(*above - above[-1]) ? ABOVE : LEFT];
}

void gic_weigh_indices(const History *history, int count, Pixel *pixel) {
    if (pixel->has_masses) return;
    pixel->has_masses = true;
    int *masses = pixel->masses + 1;
    for (int index = 0; index < count; index++)
        masses[index] = 8 + 4096 / (16 + age_of(history, index));
    for (int i = 0; i < TOUCHING; i++) {
        const uint16_t *surprises = history->surprises[pixel->neighbours[i]];
        const int share = (1 << 18) / (history->surprise_totals[pixel->neighbours[i]] + 8);
        for (int index = 0; index < count; index++) masses[index] += surprises[index] * share >> 6;
    }
    masses[-1] = masses[pixel->guess] = 0;
    for (int index = 1; index < count; index++) masses[index] += masses[index - 1];
}

static void count_follower(Followers *followers, int index) {
    int rank = 0;
    while (rank < FOLLOWERS - 1 && followers->indices[rank] != index) rank++;
    const int count = followers->indices[rank] == index ? followers->counts[rank] + 1 : 1;
    for (; rank; rank--) {
        followers->indices[rank] = followers->indices[rank - 1];
        followers->counts[rank] = followers->counts[rank - 1];
    }
    followers->indices[0] = (uint8_t)index;
    followers->counts[0] = (uint8_t)count;
    for (int i = 0; count == UINT8_MAX && i < FOLLOWERS; i++)
        followers->counts[i] -= followers->counts[i] / 2;
}

static void count_surprise(History *history, int neighbour, int index) {
    uint16_t *counts = history->surprises[neighbour];
    int *total = &history->surprise_totals[neighbour];
    counts[index]++;
    if (++*total <= MOST_SURPRISES) return;
    *total = 0;
    for (int i = 0; i < MAX_COLOURS; i++) *total += counts[i] -= counts[i] / 2;
}

void gic_remember_pixel(History *history, const Pixel *pixel, int index) {
    for (int pattern = 0; pattern < PATTERNS; pattern++)
        count_follower(pixel->followers[pattern], index);
    for (int which = 0; which < COUNT_OF(history->latest); which++)
        history->latest[which][slot_of_pattern(pixel, PATTERNS - 1 - which)] = pixel->position;
    if (index != pixel->guess) {
        history->clock++;
        for (int i = 0; i < TOUCHING; i++) count_surprise(history, pixel->neighbours[i], index);
    }
    history->last_used[index] = history->clock;
}
