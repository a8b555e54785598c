#include "api/installed.h"
#include "api/picture.h"
#include "file/alpha.h"
#include "file/decode.h"

/* What gic_new_reader makes. */
typedef struct {
    GicReader shown;
    bool is_open;
    Container container;
    GicWeights *found;
} Reader;

GicReader *gic_new_reader(void) {
    Reader *reader = gic_allocate(1, sizeof *reader);
    if (!reader) return NULL;
    reader->shown = (GicReader){.max_pixels = GIC_DEFAULT_MAX_PIXELS, .threads = 1};
    return &reader->shown;
}

void gic_free_reader(GicReader *reader) {
    if (reader) gic_free_weights(((Reader *)reader)->found);
    gic_free(reader);
}

static GicStatus check_header(const Header *header, uint64_t max_pixels) {
    if ((uint64_t)header->width * (uint64_t)header->height > max_pixels ||
        gic_is_too_thin(header, max_pixels))
        return GIC_TOO_MANY_PIXELS;
    if (header->codec != GIC_X_NUMBER) return GIC_OTHER_CODEC;
    return header->shortened ? GIC_TRUNCATED : gic_check_fields(header);
}

GicStatus gic_open_file(GicReader *shown, const void *file, size_t size) {
    Reader *reader = (Reader *)shown;
    if (!reader) return GIC_BAD_ARGUMENT;
    const Header *header = &reader->container.header;
    GicStatus status = gic_read_container((Span){file, file ? size : 0}, &reader->container);
    if (!status) status = check_header(header, shown->max_pixels);
    reader->is_open = !status;
    if (status) reader->container = (Container){0};
    shown->width = header->width;
    shown->height = header->height;
    shown->depth = depth_of(header);
    shown->layout = (GicLayout)channels_of(header);
    shown->model_id = header->model_id;
    return status;
}

GicStatus gic_read_metadata(const GicReader *shown, GicPicture *picture) {
    const Reader *reader = (const Reader *)shown;
    if (!reader || !reader->is_open || !picture) return GIC_BAD_ARGUMENT;
    return gic_unpack_metadata(&reader->container, metadata_of(picture));
}

static GicStatus find_weights(Reader *reader, const GicWeights **weights) {
    const uint32_t model_id = reader->container.header.model_id;
    GicStatus status = GIC_OK;
    if (!reader->shown.weights && (!reader->found || reader->found->model_id != model_id)) {
        gic_free_weights(reader->found);
        reader->found = NULL;
        status = gic_open_installed(reader->shown.weights_folder, &model_id, &reader->found);
    }
    *weights = reader->shown.weights ? reader->shown.weights : reader->found;
    return status || (*weights)->model_id == model_id ? status : GIC_OTHER_WEIGHTS;
}

static bool fits(const GicPicture *picture, const Header *header) {
    return gic_is_valid_picture(picture) && picture->width == header->width &&
           picture->height == header->height && (header->grey || picture->layout >= GIC_RGB);
}

GicStatus gic_read_picture(GicReader *shown, GicPicture *picture) {
    Reader *reader = (Reader *)shown;
    if (!reader || !reader->is_open || !fits(picture, &reader->container.header))
        return GIC_BAD_ARGUMENT;
    Watch watch = new_watch(shown->on_progress, shown->context);
    Decoding decoding = {.fast = shown->fast, .threads = shown->threads, .watch = &watch};
    GicStatus status = find_weights(reader, &decoding.weights);
    if (!status && !shown->ignore_metadata) status = gic_read_metadata(shown, picture);
    if (!status && !picture->pixels) status = gic_allocate_pixels(picture);
    if (status) return status;
    const Raster raster = gic_raster_in(picture);
    status = gic_decode_colour(&decoding, &reader->container, &raster);
    if (!status) status = gic_read_alpha(&reader->container, &raster);
    if (!status) gic_finish_picture(picture);
    return status ? status : finish_watch(&watch);
}
