/* A picture to a whole .gic file. */

#include "file/chunks.h"
#include "file/seams.h"
#include "search/analysis.h"
#include "search/encoder.h"

enum { DEFAULT_QUALITY = 6 };

static Pixels pixels_of_tile(const GicImage *image, const Header *header, int64_t tile) {
    return gic_pixels_in(image, gic_tile_window(header, tile));
}

static void write_seams(const GicImage *image, const Header *header, double quality,
                        Buffer *chunks) {
    Buffer marks = {0};
    for (int64_t tile = 1; tile < gic_tile_count(header); tile++) {
        const Pixels pixels = pixels_of_tile(image, header, tile);
        gic_mark_seams(gic_tile_window(header, tile), &pixels, quality, &marks);
    }
    bool is_needed = false;
    for (size_t i = 0; i < marks.size; i++) is_needed |= marks.data[i] != 0;
    if (is_needed) {
        append(chunks, SEAMS_TAG, TAG_BYTES);
        gic_append_sized(chunks, (Span){marks.data, marks.size});
    }
    chunks->failed |= marks.failed;
    gic_free(marks.data);
}

static GicStatus encode_tile(const GicEncoder *encoder, const Pixels *pixels,
                             const GicEncodeOptions *options, const Gauge *gauge, Request *request,
                             Buffer *out) {
    if (options->tune == GIC_TUNE_PERCEPTUAL)
        return gic_encode_tuned_tile(encoder, pixels, options->quality, gauge, request, out);
    const Preamble preamble = {.step_code =
                                   gic_step_code(&encoder->weights->recipe, options->quality),
                               .colour = gic_fit_colour(pixels, false)};
    return gic_encode_tile(encoder, pixels, &preamble, request, out);
}

static GicStatus gauge_tile(const GicEncoder *encoder, Pixels pixels, bool with_alpha,
                            Gauge *gauge) {
    Pixels alpha = pixels;
    alpha.data += pixels.size.planes;
    alpha.size.planes = 1;
    return gic_gauge_tile(encoder, &pixels, with_alpha ? &alpha : NULL, gauge);
}

static GicStatus encode_tiles(const GicEncoder *encoder, const GicImage *image,
                              const Header *header, const GicEncodeOptions *options,
                              Request *request, Buffer *payload) {
    const int64_t count = gic_tile_count(header);
    const bool is_gauged = (count > 1 || header->alpha) && options->tune == GIC_TUNE_PERCEPTUAL;
    Gauge gauge = {0};
    Buffer stream = {0};
    GicStatus status = GIC_OK;
    for (int64_t tile = 0; is_gauged && tile < count && !status; tile++)
        status = must_stop(request) ? GIC_STOPPED
                                    : gauge_tile(encoder, pixels_of_tile(image, header, tile),
                                                 header->alpha, &gauge);
    for (int64_t tile = 0; tile < count && !status; tile++, stream.size = 0) {
        const Pixels pixels = pixels_of_tile(image, header, tile);
        status = encode_tile(encoder, &pixels, options, is_gauged ? &gauge : NULL, request,
                             count == 1 ? payload : &stream);
        if (count > 1) gic_append_sized(payload, (Span){stream.data, stream.size});
    }
    gic_free(stream.data);
    return status;
}

GicStatus gic_encode(const GicEncoder *encoder, const GicImage *image,
                     const GicEncodeOptions *options, GicBytes *file) {
    return gic_encode_with(encoder, image, options, NULL, file);
}

GicStatus gic_encode_with(const GicEncoder *encoder, const GicImage *image,
                          const GicEncodeOptions *given, const GicEncodeControls *controls,
                          GicBytes *file) {
    if (!file) return GIC_BAD_ARGUMENT;
    *file = (GicBytes){0};
    const GicEncodeOptions options =
        given ? *given : (GicEncodeOptions){.quality = DEFAULT_QUALITY};
    if (!encoder || !image || !image->pixels || image->width < 1 || image->height < 1 ||
        image->channels < 1 || image->channels > 4 || !is_valid_quality(options.quality) ||
        (options.tune != GIC_TUNE_PSNR && options.tune != GIC_TUNE_PERCEPTUAL))
        return GIC_BAD_ARGUMENT;
    if ((int64_t)image->width * image->height > GIC_DEFAULT_MAX_PIXELS) return GIC_TOO_MANY_PIXELS;
    const Header header = {
        .codec = GIC_X_NUMBER,
        .model_id = encoder->weights->model_id,
        .width = image->width,
        .height = image->height,
        .tile = DEFAULT_TILE,
        .grey = image->channels < MAX_PLANES,
        .alpha = has_alpha(image),
    };
    Buffer payload = {0}, chunks = {0}, out = {0};
    Request request = {.effort = options.effort ? options.effort : GIC_DEFAULT_EFFORT,
                       .threads = options.threads,
                       .controls = controls ? *controls : (GicEncodeControls){0}};
    GicStatus status = encode_tiles(encoder, image, &header, &options, &request, &payload);
    if (!status) {
        if (header.alpha) gic_write_alpha(image, &chunks);
        write_seams(image, &header, options.quality, &chunks);
        gic_write_container(
            &(Container){header, {payload.data, payload.size}, {chunks.data, chunks.size}}, &out);
        if (payload.failed || chunks.failed || out.failed) status = GIC_NO_MEMORY;
    }
    gic_free(payload.data);
    gic_free(chunks.data);
    if (status) {
        gic_free(out.data);
    } else {
        *file = (GicBytes){out.data, out.size};
    }
    return status;
}
