#include "search/wavefront.h"

bool gic_new_wavefront(TileSize size, bool has_copies, Wavefront *wavefront) {
    const int rows = round_up(size.height, MAX_SIDE) / MAX_SIDE;
    *wavefront = (Wavefront){
        .monitor = gic_new_monitor(),
        .rows = gic_allocate((uint64_t)rows * (uint64_t)size.planes, sizeof(Progress)),
        .row_count = rows * size.planes,
        .rows_a_plane = rows,
        .columns = round_up(size.width, MAX_SIDE) / MAX_SIDE,
    };
    wavefront->lead = has_copies ? wavefront->columns : 2;
    return wavefront->monitor && wavefront->rows;
}

void gic_free_wavefront(Wavefront *wavefront) {
    gic_free_monitor(wavefront->monitor);
    gic_free(wavefront->rows);
}

/* The earlier plane must be one ahead too, because kernels overreach into that superblock. */
static bool is_ready(const Wavefront *wavefront, int row) {
    const Progress *own = &wavefront->rows[row];
    const int columns = wavefront->columns, plane_back = wavefront->rows_a_plane;
    return !own->busy && own->done < columns &&
           (row % plane_back == 0 || own[-1].done >= imin(own->done + wavefront->lead, columns)) &&
           (row < plane_back || own[-plane_back].done >= imin(own->done + 2, columns));
}

Outlook gic_take_turn(Wavefront *wavefront, Turn *turn) {
    gic_lock(wavefront->monitor);
    int row = wavefront->first_open;
    Outlook outlook = row < wavefront->row_count ? ASK_AGAIN : NONE_LEFT;
    while (row < wavefront->row_count && !is_ready(wavefront, row)) row++;
    if (row < wavefront->row_count) {
        const int plane = row / wavefront->rows_a_plane,
                  y = row % wavefront->rows_a_plane * MAX_SIDE;
        *turn = (Turn){row,
                       {plane, y, wavefront->rows[row].done * MAX_SIDE, SUPERBLOCK_SHAPE},
                       (double)wavefront->turns++ / (wavefront->row_count * wavefront->columns)};
        wavefront->rows[row].busy = true;
        outlook = GRANTED;
    }
    if (outlook == ASK_AGAIN) gic_wait(wavefront->monitor);
    gic_unlock(wavefront->monitor);
    return outlook;
}

void gic_close_wavefront(Wavefront *wavefront) {
    gic_lock(wavefront->monitor);
    wavefront->first_open = wavefront->row_count;
    gic_wake_all(wavefront->monitor);
    gic_unlock(wavefront->monitor);
}

void gic_end_turn(Wavefront *wavefront, const Turn *turn) {
    gic_lock(wavefront->monitor);
    wavefront->rows[turn->row] = (Progress){wavefront->rows[turn->row].done + 1, false};
    while (wavefront->first_open < wavefront->row_count &&
           wavefront->rows[wavefront->first_open].done == wavefront->columns)
        wavefront->first_open++;
    gic_wake_all(wavefront->monitor);
    gic_unlock(wavefront->monitor);
}
