#include "syntax/canvas.h"

bool gic_new_planes(TileSize size, Planes *planes) {
    const ptrdiff_t stride = round_up(size.width, MAX_SIDE) + OVERREACH;
    const uint64_t area = (uint64_t)round_up(size.height, MAX_SIDE) * (uint64_t)stride;
    int16_t *memory = gic_allocate_unset(OVERREACH + area * (uint64_t)size.planes, sizeof *memory);
    *planes = (Planes){.stride = stride, .memory = memory};
    for (int plane = 0; memory && plane < size.planes; plane++)
        planes->samples[plane] = memory + OVERREACH + (size_t)area * (size_t)plane;
    return memory;
}

bool gic_new_canvas(TileSize size, const Steps *steps, const Map *map, Canvas *canvas) {
    const ptrdiff_t stride = round_up(size.width, MAX_SIDE) / CELL;
    const uint64_t area = (uint64_t)(round_up(size.height, MAX_SIDE) / CELL) * (uint64_t)stride;
    *canvas = (Canvas){.size = size, .steps = steps, .map = map, .cell_stride = stride};
    for (int family = 0; family < FAMILIES; family++)
        for (int i = 0; i < STRETCHES; i++)
            canvas->differences[family][i] = imax(1, stretch_of(&gic_families[family], i).count);
    Cell *cells = gic_allocate(area * (uint64_t)size.planes, sizeof *cells);
    if (!cells || !gic_new_planes(size, &canvas->planes)) {
        gic_free(cells);
        return false;
    }
    for (int plane = 0; plane < size.planes; plane++)
        canvas->cells[plane] = cells + (size_t)area * (size_t)plane;
    return true;
}

void gic_free_canvas(Canvas *canvas) {
    gic_free(canvas->planes.memory);
    gic_free(canvas->cells[0]);
}

void gic_extend_edges(const Planes *planes, TileSize size, Place place) {
    const int height = height_of(place.shape), width = width_of(place.shape);
    const int rows = imin(height, size.height - place.y),
              columns = imin(width, size.width - place.x);
    int16_t *row = block_in(planes, place);
    for (int y = 0; y < height; y++, row += planes->stride) {
        if (y >= rows) memcpy(row, row - planes->stride, width * sizeof *row);
        for (int x = columns; x < width; x++) row[x] = row[columns - 1];
    }
}
