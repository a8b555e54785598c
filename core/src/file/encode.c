#include "file/encode.h"

#include "file/alpha.h"
#include "file/seams.h"
#include "search/analysis.h"

static Pixels pixels_of_tile(const Draft *draft, int64_t tile) {
    return gic_pixels_in(&draft->raster, gic_tile_window(&draft->header, tile));
}

/* Otherwise the one tile gauges itself, from the scene that it views anyway. */
static bool is_gauged(const Draft *draft) {
    return draft->tune == GIC_TUNE_PERCEPTUAL &&
           (gic_tile_count(&draft->header) > 1 || draft->header.alpha);
}

static GicStatus gauge_tile(Draft *draft, Pixels pixels) {
    Pixels alpha = pixels;
    alpha.data += pixels.size.planes;
    alpha.size.planes = 1;
    return gic_gauge_tile(draft->encoder, &pixels, draft->header.alpha ? &alpha : NULL,
                          &draft->gauge);
}

GicStatus gic_start_draft(Draft *draft, const Metadata *metadata) {
    Watch *watch = draft->request.watch;
    draft->header = (Header){
        .codec = GIC_X_NUMBER,
        .model_id = draft->encoder->weights->model_id,
        .width = draft->raster.width,
        .height = draft->raster.height,
        .tile = draft->tile_side,
        .grey = colours_of(&draft->raster) == 1,
        .alpha = has_alpha(&draft->raster),
    };
    if (draft->header.alpha) gic_write_alpha(&draft->raster, watch, &draft->chunks);
    gic_pack_metadata(metadata, watch, &draft->chunks);
    GicStatus status = draft->chunks.failed ? GIC_NO_MEMORY : GIC_OK;
    const int64_t count = is_gauged(draft) ? gic_tile_count(&draft->header) : 0;
    for (int64_t tile = 0; tile < count && !status && !must_stop(watch); tile++)
        status = gauge_tile(draft, pixels_of_tile(draft, tile));
    return watch->has_stopped ? GIC_STOPPED : status;
}

static void write_seams(const Draft *draft, double quality, Buffer *chunks) {
    Buffer marks = {0};
    for (int64_t tile = 1; tile < gic_tile_count(&draft->header); tile++) {
        const Pixels pixels = pixels_of_tile(draft, tile);
        gic_mark_seams(gic_tile_window(&draft->header, tile), &pixels, quality, &marks);
    }
    bool is_needed = marks.failed;
    for (size_t i = 0; i < marks.size; i++) is_needed |= marks.data[i] != 0;
    if (is_needed) {
        gic_append_chunk(chunks, SEAMS_TAG, marks);
    } else {
        gic_free(marks.data);
    }
}

static GicStatus encode_tile(const Draft *draft, const Pixels *pixels, double quality,
                             Buffer *out) {
    const GicEncoder *encoder = draft->encoder;
    if (draft->tune == GIC_TUNE_PERCEPTUAL)
        return gic_encode_tuned_tile(encoder, pixels, quality,
                                     is_gauged(draft) ? &draft->gauge : NULL, &draft->request, out);
    const Preamble preamble = {.step_code = gic_step_code(&encoder->weights->recipe, quality),
                               .colour = gic_fit_colour(pixels, false)};
    return gic_encode_tile(encoder, pixels, &preamble, &draft->request, out);
}

/* One tile at a time takes less memory, and its rows keep all threads busy. */
static GicStatus encode_tiles(const Draft *draft, double quality, Buffer *payload) {
    const int64_t count = gic_tile_count(&draft->header);
    Watch *watch = draft->request.watch;
    const Portion whole = watch->portion;
    Buffer stream = {0};
    GicStatus status = GIC_OK;
    for (int64_t tile = 0; tile < count && !status; tile++, stream.size = 0) {
        const Pixels pixels = pixels_of_tile(draft, tile);
        watch->portion = portion_of(whole, (double)tile / (double)count, 1 / (double)count);
        status = encode_tile(draft, &pixels, quality, count == 1 ? payload : &stream);
        if (count > 1) gic_append_sized(payload, contents_of(&stream));
    }
    watch->portion = whole;
    gic_free(stream.data);
    return status;
}

GicStatus gic_make_file(const Draft *draft, double quality, Buffer *file) {
    Buffer payload = {0}, chunks = {0};
    GicStatus status = encode_tiles(draft, quality, &payload);
    if (!status) {
        append_buffer(&chunks, &draft->chunks);
        write_seams(draft, quality, &chunks);
        gic_write_container(
            &(Container){draft->header, contents_of(&payload), contents_of(&chunks)}, file);
        if (payload.failed || chunks.failed || file->failed) status = GIC_NO_MEMORY;
    }
    gic_free(payload.data);
    gic_free(chunks.data);
    return status;
}
