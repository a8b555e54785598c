#include <math.h>

#include "api/installed.h"
#include "api/picture.h"
#include "file/decode.h"
#include "file/encode.h"
#include "policy/hidden.h"
#include "policy/patterns.h"
#include "policy/targets.h"
#include "search/analysis.h"

/* What gic_new_writer makes. */
typedef struct {
    GicWriter shown;
    GicWeights *found_weights;
    GicEncoder *found;
} Writer;

GicWriter *gic_new_writer(void) {
    Writer *writer = gic_allocate(1, sizeof *writer);
    if (!writer) return NULL;
    writer->shown = (GicWriter){.quality = DEFAULT_QUALITY,
                                .effort = GIC_DEFAULT_EFFORT,
                                .threads = 1,
                                .tile_side = DEFAULT_TILE,
                                .palette = true};
    return &writer->shown;
}

void gic_free_writer(GicWriter *shown) {
    Writer *writer = (Writer *)shown;
    if (!writer) return;
    gic_free_encoder(writer->found);
    gic_free_weights(writer->found_weights);
    gic_free(writer);
}

static bool is_valid_target(const GicWriter *writer) {
    const double value = writer->target_value;
    if (writer->target == GIC_NO_TARGET) return is_valid_quality(writer->quality);
    if (writer->target == GIC_TARGET_SCORE)
        return writer->score && value >= 0 && value <= MAX_SCORE;
    return (is_of_size(writer->target) || writer->target == GIC_TARGET_PSNR) && value >= 0 &&
           isfinite(value);
}

static bool is_valid(const GicWriter *writer) {
    return writer && is_valid_target(writer) && writer->effort >= GIC_MIN_EFFORT &&
           writer->effort <= GIC_MAX_EFFORT && writer->tile_side > 0 &&
           writer->tile_side <= LARGEST_TILE && writer->tile_side % TILE_UNIT == 0 &&
           (writer->tune == GIC_TUNE_PSNR || writer->tune == GIC_TUNE_PERCEPTUAL);
}

static GicStatus find_encoder(Writer *writer, const GicEncoder **encoder) {
    GicStatus status = GIC_OK;
    if (!writer->shown.encoder && !writer->found) {
        if (!writer->found_weights)
            status = gic_open_installed(writer->shown.weights_folder, NULL, &writer->found_weights);
        if (!status) status = gic_new_encoder(writer->found_weights, &writer->found);
    }
    *encoder = writer->shown.encoder ? writer->shown.encoder : writer->found;
    return status;
}

typedef struct {
    const GicWriter *writer;
    Draft draft;
    Watch watch;
    double share_a_file; /* of the work that is left, since a search's length is not known */
} Writing;

static GicStatus make(void *context, double quality, Buffer *file) {
    Writing *writing = context;
    Watch *watch = &writing->watch;
    watch->portion = (Portion){watch->done, (1 - watch->done) * writing->share_a_file};
    return gic_make_file(&writing->draft, quality, file);
}

static double visible_psnr(const Raster *original, const Raster *decoded) {
    uint64_t squares = 0, count = 0;
    for (int y = 0; y < original->height; y++) {
        for (int x = 0; x < original->width; x++) {
            const uint8_t *pixel = raster_at(original, y, x), *other = raster_at(decoded, y, x);
            for (int i = 0; i < decoded->channels && is_visible(original, pixel); i++, count++)
                squares += (uint64_t)((pixel[i] - other[i]) * (pixel[i] - other[i]));
        }
    }
    return squares ? 10 * log10(UINT8_MAX * UINT8_MAX / ((double)squares / (double)count))
                   : INFINITY;
}

static GicStatus measure(void *context, Span file, GicTarget kind, double *value) {
    Writing *writing = context;
    const Raster *original = &writing->draft.raster;
    const Decoding decoding = {writing->draft.encoder->weights, false, writing->writer->threads,
                               &writing->watch};
    writing->watch.portion.length = 0;
    Container container;
    GicPicture *decoded =
        gic_new_picture(original->width, original->height, (GicLayout)colours_of(original));
    GicStatus status = decoded ? gic_allocate_pixels(decoded) : GIC_NO_MEMORY;
    const Raster raster = status ? (Raster){0} : gic_raster_in(decoded);
    if (!status) status = gic_read_container(file, &container);
    if (!status) status = gic_decode_colour(&decoding, &container, &raster);
    if (!status)
        *value = kind == GIC_TARGET_PSNR
                     ? visible_psnr(original, &raster)
                     : writing->writer->score(writing->writer->context, decoded);
    gic_free_picture(decoded);
    return !status && isnan(*value) ? GIC_STOPPED : status;
}

static Aim aim_of(const GicWriter *writer, const Draft *draft) {
    const double area = (double)area_of_raster(&draft->raster), value = writer->target_value;
    Aim aim = {writer->target, value, writer->target ? DEFAULT_QUALITY : writer->quality, area,
               NO_LADDER};
    if (is_of_size(aim.target)) {
        aim.start = gic_nominal_quality(aim.target == GIC_TARGET_BPP ? value : 8 * value / area);
    } else if (gic_is_pattern(&draft->raster)) {
        const bool is_often_exact = writer->palette && draft->encoder->weights->recipe.palette;
        aim.ladder = is_often_exact ? TOP_RUNG_FIRST : WHOLE_LADDER;
    }
    return aim;
}

static GicStatus write_draft(Writing *writing, const Metadata *metadata, Outcome *outcome) {
    const Aim aim = aim_of(writing->writer, &writing->draft);
    writing->share_a_file = aim.target || aim.ladder ? 0.25 : 1;
    GicStatus status = gic_start_draft(&writing->draft, metadata);
    if (!status) status = gic_meet_aim(&(Maker){make, measure, writing}, &aim, outcome);
    gic_free(writing->draft.chunks.data);
    return status ? status : finish_watch(&writing->watch);
}

GicStatus gic_write_picture(GicWriter *writer, const GicPicture *picture, GicBytes *file) {
    if (!file) return GIC_BAD_ARGUMENT;
    *file = (GicBytes){0};
    if (!is_valid(writer) || !gic_is_valid_picture(picture) || !picture->pixels)
        return GIC_BAD_ARGUMENT;
    if ((int64_t)picture->width * picture->height > GIC_DEFAULT_MAX_PIXELS)
        return GIC_TOO_MANY_PIXELS;
    Writing writing = {.writer = writer, .watch = new_watch(writer->on_progress, writer->context)};
    Draft *draft = &writing.draft;
    *draft = (Draft){.raster = gic_raster_in(picture),
                     .tile_side = writer->tile_side,
                     .tune = writer->tune,
                     .request = {writer->effort, writer->threads, writer->palette, &writing.watch}};
    GicStatus status = find_encoder((Writer *)writer, &draft->encoder);
    if (status) return status;

    const bool drops_hidden = writer->drop_hidden || writer->tune == GIC_TUNE_PERCEPTUAL;
    const bool is_copied =
        !gic_is_plain(picture) || (drops_hidden && gic_count_hidden(&draft->raster));
    if (is_copied) draft->raster = gic_raster_from(picture);
    if (!draft->raster.data) return GIC_NO_MEMORY;
    Outcome outcome = {0};
    if (is_copied && drops_hidden) status = gic_fill_hidden(&draft->raster, &writing.watch);
    if (!status) status = write_draft(&writing, metadata_of(picture), &outcome);
    if (is_copied) gic_free(draft->raster.data);
    writer->written_quality = outcome.quality;
    writer->lowest_reach = outcome.lowest;
    writer->highest_reach = outcome.highest;
    if (status) {
        gic_free(outcome.file.data);
    } else {
        *file = outcome.file;
    }
    return status;
}
