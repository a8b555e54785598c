#include "file/decode.h"

#include "common/threads.h"
#include "file/seams.h"

/* Threads take tiles in turn, and each is pasted once all before it are. A tile waits for that in a
 * slot. There is a slot to spare, so that a thread with a small tile need not wait for a large. */
typedef struct {
    Decoding decoding; /* of one tile */
    const Header *header;
    const Span *streams;
    const Raster *raster;
    Span marks; /* of the seams that are yet to be mended */
    Monitor *monitor;
    int64_t count, taken, pasted, failed; /* the last is `count`, or the first tile that did */
    GicStatus status;
    int slots;
    size_t slot_bytes;
    uint8_t *pixels;
    bool is_ready[MAX_THREADS + 1];
} Queue;

static uint8_t *slot_of(const Queue *queue, int64_t tile) {
    return queue->pixels + (size_t)(tile % queue->slots) * queue->slot_bytes;
}

static void paste_what_is_ready(Queue *queue) {
    for (; queue->is_ready[queue->pasted % queue->slots]; queue->pasted++) {
        const Window window = gic_tile_window(queue->header, queue->pasted);
        const Pixels pasted = gic_pixels_in(queue->raster, window);
        gic_mend_seams(&queue->marks, window, &pasted, slot_of(queue, queue->pasted));
        gic_paste_tile(window, slot_of(queue, queue->pasted), queue->raster);
        queue->is_ready[queue->pasted % queue->slots] = false;
    }
}

static void decode_tiles(void *shared, int thread) {
    Queue *queue = shared;
    Decoding decoding = queue->decoding;
    Watch unheard = new_watch(NULL, NULL);
    if (thread) decoding.watch = &unheard;
    const Portion whole = decoding.watch->portion;
    const double share = 1 / (double)queue->count;
    gic_lock(queue->monitor);
    while (!queue->status && queue->taken < queue->count) {
        if (queue->taken == queue->pasted + queue->slots) {
            gic_wait(queue->monitor);
            continue;
        }
        const int64_t tile = queue->taken++;
        const TileSize size = gic_tile_window(queue->header, tile).size;
        gic_unlock(queue->monitor);
        decoding.watch->portion = portion_of(whole, (double)tile * share, share);
        const GicStatus status = gic_decode_tile(&decoding, queue->streams[tile], size,
                                                 slot_of(queue, tile), size.width * size.planes);
        gic_lock(queue->monitor);
        if (status && tile < queue->failed) queue->failed = tile, queue->status = status;
        queue->is_ready[tile % queue->slots] = !status;
        paste_what_is_ready(queue);
        gic_wake_all(queue->monitor);
    }
    gic_unlock(queue->monitor);
    decoding.watch->portion = whole;
}

static GicStatus run_queue(Queue *queue) {
    const TileSize largest = gic_tile_window(queue->header, 0).size;
    const Raster *raster = queue->raster;
    if (queue->count == 1 && largest.planes == raster->channels)
        return gic_decode_tile(&queue->decoding, queue->streams[0], largest, raster->data,
                               raster->row_stride);

    const int threads = iclamp(queue->decoding.threads, 1, MAX_THREADS);
    const int at_once = queue->count < threads ? (int)queue->count : threads;
    queue->decoding.threads = threads / at_once;
    queue->slots = at_once + (at_once > 1 && at_once < queue->count);
    queue->slot_bytes = (size_t)largest.height * (size_t)largest.width * (size_t)largest.planes;
    queue->pixels = gic_allocate_unset((uint64_t)queue->slots, queue->slot_bytes);
    queue->monitor = gic_new_monitor();
    if (queue->pixels && queue->monitor) {
        gic_run_together(at_once, decode_tiles, queue);
    } else {
        queue->status = GIC_NO_MEMORY;
    }
    gic_free_monitor(queue->monitor);
    gic_free(queue->pixels);
    return queue->decoding.watch->has_stopped ? GIC_STOPPED : queue->status;
}

GicStatus gic_decode_colour(const Decoding *decoding, const Container *container,
                            const Raster *raster) {
    const int64_t count = gic_tile_count(&container->header);
    Span *streams;
    GicStatus status = gic_split_streams(container->payload, count, &streams);
    if (status) return status;
    status = run_queue(&(Queue){.decoding = *decoding,
                                .header = &container->header,
                                .streams = streams,
                                .raster = raster,
                                .marks = gic_find_chunk(container, SEAMS_TAG),
                                .count = count,
                                .failed = count});
    gic_free(streams);
    return status;
}
