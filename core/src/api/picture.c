#include "api/picture.h"

GicPicture *gic_new_picture(int width, int height, GicLayout layout) {
    Picture *picture = gic_allocate(1, sizeof *picture);
    if (!picture) return NULL;
    picture->shown =
        (GicPicture){.width = width, .height = height, .layout = layout, .depth = USUAL_DEPTH};
    return &picture->shown;
}

void gic_free_picture(GicPicture *picture) {
    if (!picture) return;
    gic_clear_metadata(metadata_of(picture));
    gic_free(((Picture *)picture)->allocated);
    gic_free(picture);
}

static int channels_in(const GicPicture *picture) { return imin((int)picture->layout, GIC_RGBA); }
static bool is_deep(const GicPicture *picture) { return picture->depth > USUAL_DEPTH; }

static int64_t bytes_in_a_row(const GicPicture *picture) {
    return (int64_t)picture->width * channels_in(picture) * (1 + is_deep(picture));
}

bool gic_is_valid_picture(const GicPicture *picture) {
    if (!picture || picture->width < 1 || picture->height < 1 || picture->layout < GIC_GREY ||
        picture->layout > GIC_BGRA || picture->depth < USUAL_DEPTH || picture->depth > MAX_DEPTH)
        return false;
    return !picture->pixels || !picture->row_bytes ||
           picture->row_bytes >= bytes_in_a_row(picture) ||
           picture->row_bytes <= -bytes_in_a_row(picture);
}

GicStatus gic_allocate_pixels(GicPicture *picture) {
    if (!gic_is_valid_picture(picture)) return GIC_BAD_ARGUMENT;
    void *pixels = gic_allocate_unset((uint64_t)bytes_in_a_row(picture), (size_t)picture->height);
    if (!pixels) return GIC_NO_MEMORY;
    gic_free(((Picture *)picture)->allocated);
    picture->pixels = ((Picture *)picture)->allocated = pixels;
    picture->row_bytes = (ptrdiff_t)bytes_in_a_row(picture);
    return GIC_OK;
}

GicStatus gic_set_metadata(GicPicture *picture, const char tag[TAG_BYTES], const void *data,
                           size_t size) {
    const int kind = gic_kind_of(tag);
    if (!picture || kind < 0 || (size && !data)) return GIC_BAD_ARGUMENT;
    if (size && !gic_is_valid_metadata(kind, (Span){data, size})) return GIC_BAD_METADATA;
    const GicBytes copy = size ? gic_copy((Span){data, size}) : (GicBytes){0};
    if (size && !copy.data) return GIC_NO_MEMORY;
    gic_free(metadata_of(picture)->bodies[kind].data);
    metadata_of(picture)->bodies[kind] = copy;
    return GIC_OK;
}

GicBytes gic_metadata(const GicPicture *picture, const char tag[TAG_BYTES]) {
    const int kind = gic_kind_of(tag);
    return picture && kind >= 0 ? metadata_of(picture)->bodies[kind] : (GicBytes){0};
}

Raster gic_raster_in(const GicPicture *picture) {
    return (Raster){picture->pixels,
                    picture->row_bytes ? picture->row_bytes : (ptrdiff_t)bytes_in_a_row(picture),
                    picture->width, picture->height, channels_in(picture)};
}

static bool is_premultiplied(const GicPicture *picture) {
    return picture->is_premultiplied && channels_in(picture) % 2 == 0;
}

bool gic_is_plain(const GicPicture *picture) {
    return !is_deep(picture) && picture->layout != GIC_BGRA && !is_premultiplied(picture);
}

/* How a picture's pixels differ from a raster's. */
typedef struct {
    int channels;
    int places[GIC_RGBA]; /* of the raster's channels */
    uint32_t white;
    bool is_deep, is_premultiplied;
} Form;

static Form form_of(const GicPicture *picture) {
    const int red = picture->layout == GIC_BGRA ? 2 : 0;
    return (Form){channels_in(picture),
                  {red, 1, 2 - red, 3},
                  (1U << picture->depth) - 1,
                  is_deep(picture),
                  is_premultiplied(picture)};
}

/* From the right, since deep samples take the place of the bytes that follow them. */
static void finish_row(const Form form, int width, uint8_t *row) {
    enum { SQUARE = UINT8_MAX * UINT8_MAX };
    for (ptrdiff_t first = (ptrdiff_t)(width - 1) * form.channels; first >= 0;
         first -= form.channels) {
        uint8_t levels[GIC_RGBA];
        for (int i = 0; i < form.channels; i++) levels[i] = row[first + i];
        for (int i = 0; i < form.channels; i++) {
            const bool is_dimmed = form.is_premultiplied && i < form.channels - 1;
            const uint32_t share = levels[i] * (is_dimmed ? levels[form.channels - 1] : UINT8_MAX);
            const uint16_t sample = (uint16_t)((share * form.white + SQUARE / 2) / SQUARE);
            const ptrdiff_t at = first + form.places[i];
            if (form.is_deep) {
                memcpy(row + at * 2, &sample, sizeof sample);
            } else {
                row[at] = (uint8_t)sample;
            }
        }
    }
}

void gic_finish_picture(const GicPicture *picture) {
    const Raster raster = gic_raster_in(picture);
    for (int y = 0; !gic_is_plain(picture) && y < raster.height; y++)
        finish_row(form_of(picture), raster.width, raster_at(&raster, y, 0));
}

static uint32_t stored_sample(const Form *form, const uint8_t *row, ptrdiff_t at) {
    uint16_t sample = row[at];
    if (form->is_deep) memcpy(&sample, row + at * 2, sizeof sample);
    return sample;
}

static void narrow_row(const Form form, int width, const uint8_t *row, uint8_t *levels) {
    const int last = form.channels - 1;
    for (ptrdiff_t first = 0; first < (ptrdiff_t)width * form.channels; first += form.channels) {
        for (int i = 0; i <= last; i++) {
            const uint32_t white = form.is_premultiplied && i < last
                                       ? stored_sample(&form, row, first + last)
                                       : form.white;
            const uint32_t sample = stored_sample(&form, row, first + form.places[i]);
            const uint32_t level = white ? (sample * UINT8_MAX + white / 2) / white : 0;
            levels[first + i] = (uint8_t)(level < UINT8_MAX ? level : UINT8_MAX);
        }
    }
}

Raster gic_raster_from(const GicPicture *picture) {
    const Raster own = gic_raster_in(picture);
    const Raster copy = new_raster(own.width, own.height, own.channels);
    for (int y = 0; copy.data && y < own.height; y++) {
        if (gic_is_plain(picture)) {
            memcpy(raster_at(&copy, y, 0), raster_at(&own, y, 0), (size_t)copy.row_stride);
        } else {
            narrow_row(form_of(picture), own.width, raster_at(&own, y, 0), raster_at(&copy, y, 0));
        }
    }
    return copy;
}
