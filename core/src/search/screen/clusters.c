#include "search/screen/clusters.h"

#include "search/screen/tolerance.h"

/* After this many colours, new ones are rounded to 5 bits a channel, which bounds the time. */
enum { EXACT_COLOURS = 4096, ROUNDED_COLOURS = 1 << 15, MOST_TRIALS = 3 * MAX_COLOURS, ROUNDS = 3 };

typedef struct {
    Rgb colour;
    float count;   /* of its pixels, each by its importance */
    float novelty; /* how many of its pixels are not repeats, and so cost bits */
    int tolerance; /* the least of its pixels' */
    int error, centre;
    bool is_settled; /* it will not be tried as a centre */
} Point;

typedef struct {
    Point *points;
    int point_count;
    int fixed;                    /* the first colours, which stay as they are */
    float novelties[MAX_COLOURS]; /* of each one's points */
    Palette *palette;
} Clusters;

int gic_nearest_index(const Palette *palette, Rgb colour) {
    int best = INT32_MAX;
    for (int index = 0; index < palette->count; index++)
        best = imin(best, squared_error(colour, palette->colours[index]) * MAX_COLOURS + index);
    return best % MAX_COLOURS;
}

static void count_patch(const Subject *subject, Area area, const Counter *counter, int *tolerances,
                        int *distinct) {
    for (int y = area.y; y < area.y + area.height; y++) {
        for (int x = area.x; x < area.x + area.width; x++) {
            Rgb colour = rgb_at(subject->task->pixels, y, x);
            if (*distinct >= EXACT_COLOURS && !counter->slots[slot_of(counter, colour)].count)
                colour = (colour & 0xF8F8F8) | 0x040404;
            const uint32_t slot = count_in(counter, colour);
            Counted *counted = &counter->slots[slot];
            if (counted->count == 1) tolerances[slot] = INT32_MAX;
            if (tolerances[slot] > LEAST_TOLERANCE)
                tolerances[slot] =
                    imin(tolerances[slot], tolerance_at(subject->task->pixels, y, x, IN_ROUNDING));
            counted->weight += importance_at(subject->task, y, x);
            *distinct += counted->count == 1;
            if (subject->groups) counted->sum += 1 / (float)group_at(subject->groups, y, x)->count;
        }
    }
}

/* Flat patches come first, so that their colours are not rounded. Null without memory. */
static Point *list_points(const Subject *subject, int *count) {
    const Map *map = subject->map;
    Counter counter;
    if (!new_counter(EXACT_COLOURS + ROUNDED_COLOURS, &counter)) return NULL;
    int *tolerances = gic_allocate_unset((uint64_t)1 << counter.bits, sizeof *tolerances);
    for (int flat = 1; tolerances && flat >= 0; flat--)
        for (int patch = 0; patch < patch_count(map); patch++)
            if (map->patches[patch].mode == IN_PALETTE &&
                is_flat_patch(&subject->looks[patch]) == flat)
                count_patch(subject, area_of(map, patch), &counter, tolerances, count);
    Point *points = tolerances ? gic_allocate_unset((uint64_t)*count, sizeof *points) : NULL,
          *point = points;
    for (const Counted *own = counter.slots; points && own < counter.slots + (1 << counter.bits);
         own++)
        if (own->count)
            *point++ = (Point){own->key, own->weight, own->sum, tolerances[own - counter.slots],
                               1 << 20,  0,           false};
    gic_free(tolerances);
    gic_free(counter.slots);
    return points;
}

static void add_centre(Clusters *clusters, Rgb colour) {
    const int centre = clusters->palette->count++;
    to_bytes(colour, clusters->palette->colours[centre]);
    for (Point *point = clusters->points; point < clusters->points + clusters->point_count;
         point++) {
        const int error = squared_error(point->colour, clusters->palette->colours[centre]);
        if (error >= point->error) continue;
        if (centre) clusters->novelties[point->centre] -= point->novelty;
        clusters->novelties[centre] += point->novelty;
        point->error = error;
        point->centre = centre;
    }
}

static float times_log(float count) { return count > 0.01F ? count * rough_log2(count) : 0; }

/* A new colour must pay well over its own bits, but dropping one gives back no more than those. */
enum { BITS_TO_ADD = 64, BITS_TO_KEEP = 8 * MAX_PLANES };

/* A colour's own bits, and those that it adds to the indices. */
static float price_of_colour(float colour_bits, float entropy) {
    const float share_of_entropy = 0.6F;
    return colour_bits + share_of_entropy * entropy;
}

static bool would_pay(const Clusters *clusters, Rgb colour, float error_bits) {
    uint8_t bytes[MAX_PLANES];
    to_bytes(colour, bytes);
    float gain = 0, moved[MAX_COLOURS] = {0}, all_moved = 0;
    for (const Point *point = clusters->points; point < clusters->points + clusters->point_count;
         point++) {
        const int saved = point->error - squared_error(point->colour, bytes);
        if (saved <= 0) continue;
        gain += point->count * (float)saved;
        moved[point->centre] += point->novelty;
        all_moved += point->novelty;
    }
    float entropy = -times_log(all_moved);
    for (int centre = 0; centre < clusters->palette->count; centre++)
        entropy += times_log(clusters->novelties[centre]) -
                   times_log(clusters->novelties[centre] - moved[centre]);
    return gain * error_bits > price_of_colour(BITS_TO_ADD, entropy);
}

static Point *worst_served(const Clusters *clusters) {
    Point *worst = NULL;
    float most = 0;
    for (Point *point = clusters->points; point < clusters->points + clusters->point_count;
         point++) {
        const float error = point->is_settled ? 0 : point->count * (float)point->error;
        if (error > most) worst = point, most = error;
    }
    return worst;
}

/* Points near one that did not pay would not pay either. */
static void settle_around(const Clusters *clusters, Rgb colour) {
    uint8_t bytes[MAX_PLANES];
    to_bytes(colour, bytes);
    for (Point *point = clusters->points; point < clusters->points + clusters->point_count; point++)
        point->is_settled |= 4 * squared_error(point->colour, bytes) < point->error;
}

/* A round of k-means. */
static void move_centres(const Clusters *clusters) {
    Palette *palette = clusters->palette;
    double sums[MAX_COLOURS][MAX_PLANES] = {{0}}, counts[MAX_COLOURS] = {0};
    for (const Point *point = clusters->points; point < clusters->points + clusters->point_count;
         point++) {
        const int centre = gic_nearest_index(palette, point->colour);
        counts[centre] += point->count;
        for (int channel = 0; channel < MAX_PLANES; channel++)
            sums[centre][channel] += (double)point->count * channel_of(point->colour, channel);
    }
    for (int centre = clusters->fixed; centre < palette->count; centre++)
        for (int channel = 0; counts[centre] && channel < MAX_PLANES; channel++)
            palette->colours[centre][channel] =
                (uint8_t)(sums[centre][channel] / counts[centre] + 0.5);
}

static Point *worst_beyond_tolerance(const Clusters *clusters) {
    Point *worst = NULL;
    float most = 0;
    for (Point *point = clusters->points; point < clusters->points + clusters->point_count;
         point++) {
        const float error =
            point->error > point->tolerance ? point->count * (float)point->error : 0;
        if (error > most) worst = point, most = error;
    }
    return worst;
}

static void assign(Clusters *clusters, Point *point) {
    point->centre = gic_nearest_index(clusters->palette, point->colour);
    point->error = squared_error(point->colour, clusters->palette->colours[point->centre]);
    clusters->novelties[point->centre] += point->novelty;
}

/* These need not pay. */
static void add_what_is_needed(Clusters *clusters) {
    const Palette *palette = clusters->palette;
    memset(clusters->novelties, 0, sizeof clusters->novelties);
    for (int point = 0; point < clusters->point_count; point++)
        assign(clusters, &clusters->points[point]);
    for (const Point *point;
         palette->count < MAX_COLOURS && (point = worst_beyond_tolerance(clusters));)
        add_centre(clusters, point->colour);
}

/* The last colour takes its place. */
static Palette palette_without(const Palette *palette, int centre) {
    Palette rest = *palette;
    memcpy(rest.colours[centre], palette->colours[--rest.count], MAX_PLANES);
    return rest;
}

/* It does not pay, and the other colours keep all its points within tolerance. */
static bool is_spare(const Clusters *clusters, int centre, float error_bits) {
    const Palette rest = palette_without(clusters->palette, centre);
    float loss = 0, moved[MAX_COLOURS] = {0};
    for (const Point *point = clusters->points; point < clusters->points + clusters->point_count;
         point++) {
        if (point->centre != centre) continue;
        const int heir = gic_nearest_index(&rest, point->colour);
        const int error = squared_error(point->colour, rest.colours[heir]);
        if (error > point->tolerance) return false;
        loss += point->count * (float)(error - point->error);
        moved[heir] += point->novelty;
    }
    float entropy = -times_log(clusters->novelties[centre]);
    for (int heir = 0; heir < rest.count; heir++) {
        const float own = clusters->novelties[heir == centre ? rest.count : heir];
        entropy += times_log(own + moved[heir]) - times_log(own);
    }
    return loss * error_bits <= price_of_colour(BITS_TO_KEEP, entropy);
}

static void drop_spare_centres(Clusters *clusters, float error_bits) {
    Palette *palette = clusters->palette;
    for (int centre = palette->count - 1; centre >= clusters->fixed; centre--) {
        if (palette->count == 1 || !is_spare(clusters, centre, error_bits)) continue;
        *palette = palette_without(palette, centre);
        clusters->novelties[centre] = clusters->novelties[palette->count];
        for (Point *point = clusters->points; point < clusters->points + clusters->point_count;
             point++) {
            if (point->centre == centre) {
                assign(clusters, point);
            } else if (point->centre == palette->count) {
                point->centre = centre;
            }
        }
    }
}

static void add_backgrounds(const Subject *subject, Clusters *clusters) {
    const Palette *palette = clusters->palette;
    Rgb latest = UINT32_MAX;
    for (int patch = 0; patch < patch_count(subject->map) && palette->count < MAX_COLOURS;
         patch++) {
        const Look *look = &subject->looks[patch];
        if (!look->is_background || look->first == latest) continue;
        latest = look->first;
        if (!palette->count ||
            squared_error(latest, palette->colours[gic_nearest_index(palette, latest)]))
            add_centre(clusters, latest);
    }
    clusters->fixed = palette->count;
}

/* Never equal for different colours, so that every qsort agrees. */
static int by_brightness(const void *first, const void *second) {
    const int darker = brightness_of(first) - brightness_of(second);
    return darker ? darker : memcmp(first, second, MAX_PLANES);
}

bool gic_choose_palette(const Subject *subject, Palette *palette) {
    Clusters clusters = {.palette = palette};
    *palette = (Palette){0};
    clusters.points = list_points(subject, &clusters.point_count);
    if (!clusters.points) return false;
    add_backgrounds(subject, &clusters);
    for (int trial = 0; trial < MOST_TRIALS && palette->count < MAX_COLOURS; trial++) {
        const Point *point = worst_served(&clusters);
        if (!point) break;
        if (!subject->groups || !palette->count ||
            would_pay(&clusters, point->colour, bits_per_error(subject->task))) {
            add_centre(&clusters, point->colour);
        } else {
            settle_around(&clusters, point->colour);
        }
    }
    for (int round = 0; round < ROUNDS; round++) move_centres(&clusters);
    for (int round = 0; round < ROUNDS; round++) {
        move_centres(&clusters);
        add_what_is_needed(&clusters);
        if (subject->groups) drop_spare_centres(&clusters, bits_per_error(subject->task));
    }
    gic_free(clusters.points);
    qsort(palette->colours, (size_t)palette->count, MAX_PLANES, by_brightness);

    int first = 0;
    while (subject->map->patches[first].mode != IN_PALETTE) first++;
    palette->background = gic_nearest_index(palette, subject->looks[first].first);
    return true;
}
