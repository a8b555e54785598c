/* A whole .gic file to a picture. */

#include "common/threads.h"
#include "file/chunks.h"
#include "file/seams.h"
#include "syntax/tile.h"

/* Tiles that are decoded side by side, and then pasted in order. */
typedef struct {
    const GicWeights *weights;
    const Header *header;
    const Span *streams;
    Span marks; /* of the seams that are yet to be mended */
    bool fast;
    int64_t first;
    int threads_a_tile;
    uint8_t *pixels;
    size_t tile_bytes;
    GicStatus statuses[MAX_THREADS];
} Batch;

static void decode_one(void *shared, int index) {
    Batch *batch = shared;
    const Window window = gic_tile_window(batch->header, batch->first + index);
    batch->statuses[index] = gic_decode_tile(batch->weights, batch->streams[batch->first + index],
                                             window.size, batch->fast, batch->threads_a_tile,
                                             batch->pixels + index * batch->tile_bytes);
}

static void paste(Batch *batch, int index, const GicImage *image) {
    const Window window = gic_tile_window(batch->header, batch->first + index);
    const Pixels pasted = gic_pixels_in(image, window);
    uint8_t *fresh = batch->pixels + index * batch->tile_bytes;
    gic_mend_seams(&batch->marks, window, &pasted, fresh);
    gic_paste_tile(window, fresh, image);
}

static GicStatus decode_tiles(Batch *batch, int threads, const GicImage *image) {
    const int64_t count = gic_tile_count(batch->header);
    const TileSize largest = gic_tile_window(batch->header, 0).size;
    if (count == 1 && largest.planes == image->channels)
        return gic_decode_tile(batch->weights, batch->streams[0], largest, batch->fast, threads,
                               image->pixels);

    const int at_once = count < threads ? (int)count : threads;
    batch->tile_bytes = (size_t)largest.height * (size_t)largest.width * (size_t)largest.planes;
    batch->pixels = gic_allocate_unset((uint64_t)at_once, batch->tile_bytes);
    GicStatus status = batch->pixels ? GIC_OK : GIC_NO_MEMORY;
    for (; !status && batch->first < count; batch->first += at_once) {
        const int now = count - batch->first < at_once ? (int)(count - batch->first) : at_once;
        batch->threads_a_tile = threads / now;
        gic_run_together(now, decode_one, batch);
        for (int i = 0; i < now && !status; i++) {
            status = batch->statuses[i];
            if (!status) paste(batch, i, image);
        }
    }
    gic_free(batch->pixels);
    return status;
}

static GicStatus check_header(const Header *header, const GicWeights *weights,
                              uint64_t max_pixels) {
    if (!max_pixels) max_pixels = GIC_DEFAULT_MAX_PIXELS;
    if ((uint64_t)header->width * (uint64_t)header->height > max_pixels ||
        gic_is_too_thin(header, max_pixels))
        return GIC_TOO_MANY_PIXELS;
    if (header->codec != GIC_X_NUMBER) return GIC_OTHER_CODEC;
    if (header->model_id != weights->model_id) return GIC_OTHER_WEIGHTS;
    return header->shortened ? GIC_TRUNCATED : GIC_OK;
}

GicStatus gic_decode(const GicWeights *weights, const void *file, size_t size,
                     const GicDecodeOptions *given, GicImage *out) {
    if (!weights || !out) return GIC_BAD_ARGUMENT;
    *out = (GicImage){0};
    const GicDecodeOptions options = given ? *given : (GicDecodeOptions){0};
    Container container;
    const Header *header = &container.header;
    Span *streams = NULL;
    GicStatus status = gic_read_container((Span){file, file ? size : 0}, &container);
    if (!status) status = check_header(header, weights, options.max_pixels);
    if (!status) status = gic_split_streams(container.payload, gic_tile_count(header), &streams);
    if (status) return status;

    GicImage image = {header->width, header->height, options.rgba ? 4 : channels_of(header), NULL};
    image.pixels =
        gic_allocate_unset((uint64_t)image.width * (uint64_t)image.height, (size_t)image.channels);
    Batch batch = {.weights = weights,
                   .header = header,
                   .streams = streams,
                   .marks = gic_find_chunk(&container, SEAMS_TAG),
                   .fast = options.fast};
    status = image.pixels ? decode_tiles(&batch, iclamp(options.threads, 1, MAX_THREADS), &image)
                          : GIC_NO_MEMORY;
    if (!status) status = gic_read_alpha(&container, &image);
    gic_free(streams);
    if (status) {
        gic_free(image.pixels);
    } else {
        *out = image;
    }
    return status;
}
