#include "file/metadata.h"

#include <math.h>

#include "lzma/stream.h"

enum { PNG_UNIT = 100000 };

static double png_number(Span body, int index) {
    return (double)big_endian(body.data + 4 * index, 4) / PNG_UNIT;
}

/* The code points of ITU-T H.273 that name primaries, and those that name a curve. */
static bool names_a_space(Span body) {
    const uint32_t primaries = 1 << 1 | 0x1FF << 4 | 1 << 22, transfers = 1 << 1 | 0x7FFF << 4;
    return body.size == 4 && body.data[0] < 32 && primaries >> body.data[0] & 1 &&
           body.data[1] < 32 && transfers >> body.data[1] & 1 && !body.data[2] && body.data[3] < 2;
}

static bool is_gamma(Span body) {
    return body.size == 4 && png_number(body, 0) >= 0.01 && png_number(body, 0) <= 100;
}

typedef struct {
    double x, y, z;
} Xyz;

static double dot(Xyz a, Xyz b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

/* Twice the signed area of a triangle of chromaticities. */
static double turn(Xyz a, Xyz b, Xyz c) {
    return (b.x - a.x) * (c.y - a.y) - (c.x - a.x) * (b.y - a.y);
}

/* Whether an ICC profile's numbers can hold a colour, once Bradford's rule has made white D50. */
static bool fits_a_profile(Xyz colour, double scale, Xyz white) {
    static const Xyz to_cones[] = {
        {0.8951, 0.2664, -0.1614}, {-0.7502, 1.7135, 0.0367}, {0.0389, -0.0685, 1.0296}};
    static const Xyz from_cones[] = {{0.9869929, -0.1470543, 0.1599627},
                                     {0.4323053, 0.5183603, 0.0492912},
                                     {-0.0085287, 0.0400428, 0.9684867}};
    const Xyz d50 = {0.9642, 1, 0.8249};
    double cones[3];
    for (int i = 0; i < 3; i++)
        cones[i] = scale * dot(to_cones[i], colour) * dot(to_cones[i], d50) * white.y /
                   dot(to_cones[i], white);
    for (int i = 0; i < 3; i++)
        if (!(fabs(dot(from_cones[i], (Xyz){cones[0], cones[1], cones[2]})) < 1 << 14))
            return false;
    return true;
}

/* White, red, green and blue. White must lie between the others. */
static bool spans_a_space(Span body) {
    if (body.size != 32) return false;
    Xyz points[4];
    for (int i = 0; i < 4; i++) {
        const double x = png_number(body, 2 * i), y = png_number(body, 2 * i + 1);
        points[i] = (Xyz){x, y, 1 - x - y};
    }
    const Xyz white = points[0], *primaries = points + 1;
    for (int i = 0; i < 3; i++) {
        const Xyz next = primaries[(i + 1) % 3], last = primaries[(i + 2) % 3];
        const double share = turn(white, next, last) / turn(primaries[i], next, last) / white.y;
        if (!(share > 0 && fits_a_profile(primaries[i], share, white) &&
              fits_a_profile((Xyz){i == 0, i == 1, i == 2}, 1, white)))
            return false;
    }
    return true;
}

static bool is_resolution(Span body) {
    for (size_t at = 0; body.size == 2 * sizeof(double) && at < body.size; at += sizeof(double)) {
        const uint64_t bits = little_endian(body.data + at, sizeof bits);
        double dots;
        memcpy(&dots, &bits, sizeof dots);
        if (!(dots > 0 && isfinite(dots))) return false;
    }
    return body.size == 2 * sizeof(double);
}

/* In the order that they are written. Those with no check may be any bytes, and are packed. */
static const struct {
    const char *tag;
    bool (*is_valid)(Span body);
} KINDS[METADATA_KINDS] = {
    {"cHRM", spans_a_space}, {"cICP", names_a_space}, {"gAMA", is_gamma},      {"ICCP", NULL},
    {"EXIF", NULL},          {"XMP ", NULL},          {"DPI ", is_resolution},
};

int gic_kind_of(const char tag[TAG_BYTES]) {
    for (int kind = 0; tag && kind < METADATA_KINDS; kind++)
        if (strncmp(tag, KINDS[kind].tag, TAG_BYTES) == 0) return kind;
    return -1;
}

bool gic_is_valid_metadata(int kind, Span body) {
    return KINDS[kind].is_valid ? KINDS[kind].is_valid(body) : body.size <= MAX_METADATA;
}

GicStatus gic_unpack_chunk(const Container *container, const char tag[TAG_BYTES], GicBytes *body) {
    const Span chunk = gic_find_chunk(container, tag);
    const int kind = gic_kind_of(tag);
    *body = (GicBytes){0};
    if (!chunk.data) return GIC_OK;
    if (kind >= 0 && !KINDS[kind].is_valid) return gic_lzma_unpack(chunk, 0, MAX_METADATA, body);
    *body = gic_copy(chunk);
    return body->data ? GIC_OK : GIC_NO_MEMORY;
}

GicStatus gic_unpack_metadata(const Container *container, Metadata *metadata) {
    GicStatus status = GIC_OK;
    gic_clear_metadata(metadata);
    for (int kind = 0; !status && kind < METADATA_KINDS; kind++) {
        GicBytes *body = &metadata->bodies[kind];
        status = gic_unpack_chunk(container, KINDS[kind].tag, body);
        if (body->data && !gic_is_valid_metadata(kind, (Span){body->data, body->size}))
            status = GIC_BAD_CHUNK;
    }
    if (status) gic_clear_metadata(metadata);
    return status;
}

void gic_pack_metadata(const Metadata *metadata, Watch *watch, Buffer *chunks) {
    for (int kind = 0; kind < METADATA_KINDS; kind++) {
        const Span plain = {metadata->bodies[kind].data, metadata->bodies[kind].size};
        Buffer body = {0};
        if (!plain.size) continue;
        if (KINDS[kind].is_valid) {
            append(&body, plain.data, plain.size);
        } else {
            gic_lzma_pack(plain, 0, watch, &body);
        }
        gic_append_chunk(chunks, KINDS[kind].tag, body);
    }
}

void gic_clear_metadata(Metadata *metadata) {
    for (int kind = 0; kind < METADATA_KINDS; kind++) gic_free(metadata->bodies[kind].data);
    *metadata = (Metadata){0};
}
