#include "file/tiles.h"

static int tiles_along(int length, int tile) {
    return imax(1, round_up(length - OVERLAP, tile - OVERLAP) / (tile - OVERLAP));
}

int64_t gic_tile_count(const Header *header) {
    return (int64_t)tiles_along(header->height, header->tile) *
           tiles_along(header->width, header->tile);
}

Window gic_tile_window(const Header *header, int64_t index) {
    const int across = tiles_along(header->width, header->tile), spacing = header->tile - OVERLAP;
    const int y = (int)(index / across) * spacing, x = (int)(index % across) * spacing;
    return (Window){y,
                    x,
                    {imin(header->tile, header->height - y), imin(header->tile, header->width - x),
                     header->grey ? 1 : MAX_PLANES}};
}

Pixels gic_pixels_in(const Raster *raster, Window window) {
    return (Pixels){raster_at(raster, window.y, window.x), raster->row_stride, raster->channels,
                    window.size};
}

/* The rule and its reasons are in docs/format.md. */
bool gic_is_too_thin(const Header *header, uint64_t max_pixels) {
    enum { MARGIN = 128, SLACK = 5, ALLOWANCE = 1 << 20, LEAST_RELEASED_TILE = 1024 };
    if (max_pixels >= GIC_DEFAULT_MAX_PIXELS && header->tile >= LEAST_RELEASED_TILE &&
        !header->shortened)
        return false;
    const double height =
                     header->height + (double)MARGIN * tiles_along(header->height, header->tile),
                 width = header->width + (double)MARGIN * tiles_along(header->width, header->tile);
    return height * width > SLACK * (double)max_pixels + ALLOWANCE;
}

/* Piece j belongs to tile j mod `count`. */
static void join_pieces(Span payload, int64_t count, Span *streams, uint8_t *room) {
    Span rest = payload, piece;
    for (int64_t j = 0; gic_take_sized(&rest, &piece); j++) streams[j % count].size += piece.size;
    for (int64_t tile = 0, start = 0; tile < count; tile++) {
        const size_t size = streams[tile].size;
        streams[tile] = (Span){room + start, 0};
        start += (int64_t)size;
    }
    for (int64_t j = 0; gic_take_sized(&payload, &piece); j++) {
        Span *stream = &streams[j % count];
        memcpy(room + (stream->data - room) + stream->size, piece.data, piece.size);
        stream->size += piece.size;
    }
}

GicStatus gic_split_streams(Span payload, int64_t count, Span **streams) {
    int64_t pieces = count == 1;
    for (Span rest = payload, piece; count > 1 && rest.size; pieces++)
        if (!gic_take_sized(&rest, &piece)) return GIC_BAD_CONTAINER;
    if (!pieces || pieces % count) return GIC_BAD_CONTAINER;
    *streams = gic_allocate((uint64_t)count * sizeof(Span) + (count > 1 ? payload.size : 0), 1);
    if (!*streams) return GIC_NO_MEMORY;
    if (count == 1) {
        **streams = payload;
    } else {
        join_pieces(payload, count, *streams, (uint8_t *)(*streams + count));
    }
    return GIC_OK;
}

/* At `depth` pixels into the overlap. */
static void fade(uint8_t *fresh, const uint8_t *old, int planes, int depth) {
    const int share = 2 * depth + 1;
    for (int i = 0; i < planes; i++)
        fresh[i] = (uint8_t)((share * fresh[i] + (2 * OVERLAP - share) * old[i] + OVERLAP) /
                             (2 * OVERLAP));
}

void gic_paste_tile(Window window, uint8_t *pixels, const Raster *raster) {
    const int planes = window.size.planes, channels = raster->channels, width = window.size.width;
    const size_t colours = (size_t)colours_of(raster);
    for (int y = 0; y < window.size.height; y++, pixels += width * planes) {
        uint8_t *row = raster_at(raster, window.y + y, window.x);
        for (int x = 0; window.y && y < OVERLAP && x < width; x++)
            fade(pixels + x * planes, row + x * channels, planes, y);
        for (int x = 0; window.x && x < OVERLAP; x++)
            fade(pixels + x * planes, row + x * channels, planes, x);
        if (planes == channels) {
            memcpy(row, pixels, (size_t)width * (size_t)planes);
        } else if (planes == MAX_PLANES) {
            for (int x = 0; x < width; x++)
                memcpy(row + x * channels, pixels + x * MAX_PLANES, MAX_PLANES);
        } else {
            for (int x = 0; x < width; x++) memset(row + x * channels, pixels[x], colours);
        }
    }
}
