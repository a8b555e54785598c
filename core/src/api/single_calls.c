/* gic_decode, gic_encode and their like, over a reader or a writer. */

#include "api/picture.h"

static GicStatus decode_image(GicReader *reader, bool rgba, GicImage *image) {
    GicPicture *picture =
        gic_new_picture(reader->width, reader->height, rgba ? GIC_RGBA : reader->layout);
    const GicStatus status = picture ? gic_read_picture(reader, picture) : GIC_NO_MEMORY;
    if (!status) {
        *image = (GicImage){picture->width, picture->height, (int)picture->layout, picture->pixels};
        ((Picture *)picture)->allocated = NULL; /* they are the caller's now */
    }
    gic_free_picture(picture);
    return status;
}

GicStatus gic_decode(const GicWeights *weights, const void *file, size_t size,
                     const GicDecodeOptions *given, GicImage *image) {
    if (!weights || !image) return GIC_BAD_ARGUMENT;
    *image = (GicImage){0};
    const GicDecodeOptions options = given ? *given : (GicDecodeOptions){0};
    GicReader *reader = gic_new_reader();
    if (!reader) return GIC_NO_MEMORY;
    reader->weights = weights;
    if (options.max_pixels) reader->max_pixels = options.max_pixels;
    reader->threads = options.threads;
    reader->fast = options.fast;
    reader->ignore_metadata = true;
    GicStatus status = gic_open_file(reader, file, size);
    if (!status) status = decode_image(reader, options.rgba, image);
    gic_free_reader(reader);
    return status;
}

GicStatus gic_read_chunk(const void *file, size_t size, const char tag[TAG_BYTES], GicBytes *body) {
    if (!tag || !body) return GIC_BAD_ARGUMENT;
    *body = (GicBytes){0};
    Container container;
    const GicStatus status = gic_read_container((Span){file, file ? size : 0}, &container);
    return status ? status : gic_unpack_chunk(&container, tag, body);
}

GicStatus gic_encode(const GicEncoder *encoder, const GicImage *image,
                     const GicEncodeOptions *options, GicBytes *file) {
    return gic_encode_with(encoder, image, options, NULL, file);
}

static bool may_go_on(void *context, double done) {
    const GicEncodeControls *controls = context;
    (void)done;
    return !controls->should_stop || !controls->should_stop(controls->context);
}

GicStatus gic_encode_with(const GicEncoder *encoder, const GicImage *image,
                          const GicEncodeOptions *options, const GicEncodeControls *given,
                          GicBytes *file) {
    if (!file) return GIC_BAD_ARGUMENT;
    *file = (GicBytes){0};
    if (!encoder || !image || image->channels < GIC_GREY || image->channels > GIC_RGBA)
        return GIC_BAD_ARGUMENT;
    GicEncodeControls controls = given ? *given : (GicEncodeControls){0};
    GicPicture *picture = gic_new_picture(image->width, image->height, (GicLayout)image->channels);
    GicWriter *writer = gic_new_writer();
    GicStatus status = GIC_NO_MEMORY;
    if (picture && writer) {
        picture->pixels = image->pixels;
        writer->encoder = encoder;
        writer->palette = !controls.no_palette;
        writer->on_progress = may_go_on;
        writer->context = &controls;
        if (options) {
            writer->quality = options->quality;
            if (options->effort) writer->effort = options->effort;
            writer->threads = options->threads;
            writer->tune = options->tune;
        }
        status = gic_write_picture(writer, picture, file);
    }
    gic_free_writer(writer);
    gic_free_picture(picture);
    return status;
}
