#include "syntax/copying.h"

static void copy_within_patch(const Canvas *canvas, Place place) {
    const Vector vector = patch_at(canvas->map, place.y, place.x)->vector;
    const ptrdiff_t stride = canvas->planes.stride;
    const int height = imin(height_of(place.shape), canvas->size.height - place.y);
    const int width = imin(width_of(place.shape), canvas->size.width - place.x);
    int16_t *row = block_in(&canvas->planes, place);
    for (int y = 0; y < height; y++, row += stride)
        memcpy(row, row + vector.down * stride + vector.across, width * sizeof *row);
}

static void copy_parts(const Canvas *canvas, Place place) {
    if (!is_inside(canvas, place)) return;
    const int side = imin(height_of(place.shape), width_of(place.shape));
    if (imax(height_of(place.shape), width_of(place.shape)) <= PATCH) {
        copy_within_patch(canvas, place);
    } else if (is_square(place.shape)) {
        for (int part = 0; part < parts_of(QUARTERS); part++)
            copy_parts(canvas, part_of(place, QUARTERS, part));
    } else {
        const int down = is_upright(place.shape) * side, square = place.shape & ~3;
        copy_parts(canvas, (Place){place.plane, place.y, place.x, square});
        copy_parts(canvas, (Place){place.plane, place.y + down, place.x + side - down, square});
    }
}

void gic_copy_samples(const Canvas *canvas, Place place) {
    copy_parts(canvas, place);
    gic_extend_edges(&canvas->planes, canvas->size, place);
}

/* As the smallest blocks, these cells get no deblocking. Their label, which no class has, tells the
 * network what they are. */
void gic_pass_square(const Canvas *canvas, Place square, Mode mode) {
    if (mode == COPIED) copy_parts(canvas, square);
    for (int y = square.y; y < square.y + height_of(square.shape); y += CELL)
        for (int x = square.x; x < square.x + width_of(square.shape); x += CELL)
            *cell_at(canvas, square.plane, y / CELL, x / CELL) = (Cell){.label = (int16_t)mode};
}
