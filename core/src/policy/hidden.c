#include "policy/hidden.h"

#include <math.h>

enum { SMOOTHINGS = 4 /* at each scale; more make files no smaller */, GREY = 128 };

/* One channel at one scale. Values that are not known are 0 until they are filled. */
typedef struct {
    int width, height;
    float *values;
    uint8_t *known;
} Layer;

size_t gic_count_hidden(const Raster *raster) {
    size_t count = 0;
    for (int y = 0; has_alpha(raster) && y < raster->height; y++)
        for (int x = 0; x < raster->width; x++)
            count += !is_visible(raster, raster_at(raster, y, x));
    return count;
}

/* Free its values. */
static bool new_layer(int width, int height, Layer *layer) {
    const size_t area = (size_t)width * (size_t)height;
    float *values = gic_allocate_unset(area, sizeof(float) + 1);
    *layer = (Layer){width, height, values, values ? (uint8_t *)(values + area) : NULL};
    return values;
}

/* The mean of what is known in each square of four. Returns whether any square has nothing. */
static bool halve(const Layer *fine, const Layer *coarse) {
    bool has_holes = false;
    for (size_t y = 0, at = 0, width = (size_t)fine->width; y < (size_t)fine->height; y += 2) {
        for (size_t x = 0; x < width; x += 2, at++) {
            float columns[2] = {0};
            int count = 0;
            for (size_t down = y; down < y + 2 && down < (size_t)fine->height; down++) {
                for (size_t across = x; across < x + 2 && across < width; across++) {
                    columns[across - x] += fine->values[down * width + across];
                    count += fine->known[down * width + across];
                }
            }
            coarse->values[at] = (columns[0] + columns[1]) / (float)imax(count, 1);
            coarse->known[at] = count > 0;
            has_holes |= !count;
        }
    }
    return has_holes;
}

/* What is not known becomes the mean of its square of nine. `rows` has room for two, and 2 more. */
static void smooth(const Layer *layer, float *rows) {
    const size_t width = (size_t)layer->width;
    float *above = rows, *sums = rows + width + 1;
    memcpy(above, layer->values, width * sizeof(float));
    for (int y = 0; y < layer->height; y++) {
        float *row = layer->values + (size_t)y * width;
        const float *below = y + 1 < layer->height ? row + width : row;
        const uint8_t *known = layer->known + (size_t)y * width;
        for (size_t x = 0; x < width; x++) sums[x] = above[x] + row[x] + below[x];
        memcpy(above, row, width * sizeof(float));
        sums[-1] = sums[0];
        sums[width] = sums[width - 1];
        for (ptrdiff_t x = 0; x < layer->width; x++)
            if (!known[x]) row[x] = (sums[x - 1] + sums[x] + sums[x + 1]) / 9;
    }
}

/* From the same layer at half the size, where the holes are half as wide. */
static bool fill(const Layer *layer, float *rows) {
    Layer coarse;
    const bool done = new_layer((layer->width + 1) / 2, (layer->height + 1) / 2, &coarse) &&
                      (!halve(layer, &coarse) || fill(&coarse, rows));
    for (size_t y = 0, at = 0; done && y < (size_t)layer->height; y++)
        for (size_t x = 0; x < (size_t)layer->width; x++, at++)
            if (!layer->known[at])
                layer->values[at] = coarse.values[y / 2 * (size_t)coarse.width + x / 2];
    gic_free(coarse.values);
    for (int i = 0; done && i < SMOOTHINGS; i++) smooth(layer, rows);
    return done;
}

static bool fill_channel(const Raster *raster, int channel, bool is_all_hidden, const Layer *layer,
                         float *rows) {
    size_t at = 0;
    for (int y = 0; y < raster->height; y++) {
        for (int x = 0; x < raster->width; x++, at++) {
            const uint8_t *pixel = raster_at(raster, y, x);
            layer->known[at] = is_visible(raster, pixel);
            layer->values[at] = (float)(is_all_hidden ? GREY : layer->known[at] * pixel[channel]);
        }
    }
    if (!is_all_hidden && !fill(layer, rows)) return false;
    at = 0;
    for (int y = 0; y < raster->height; y++)
        for (int x = 0; x < raster->width; x++, at++)
            if (!layer->known[at])
                raster_at(raster, y, x)[channel] = (uint8_t)rintf(layer->values[at]);
    return true;
}

GicStatus gic_fill_hidden(const Raster *raster, Watch *watch) {
    const size_t hidden = gic_count_hidden(raster);
    if (!hidden) return GIC_OK;
    Layer layer;
    float *rows = gic_allocate_unset(2 * (uint64_t)raster->width + 2, sizeof *rows);
    bool done = new_layer(raster->width, raster->height, &layer) && rows;
    for (int channel = 0; done && channel < colours_of(raster) && !must_stop(watch); channel++)
        done = fill_channel(raster, channel, hidden == area_of_raster(raster), &layer, rows);
    gic_free(layer.values);
    gic_free(rows);
    return watch->has_stopped ? GIC_STOPPED : done ? GIC_OK : GIC_NO_MEMORY;
}
