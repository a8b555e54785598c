/* The order in which threads may search a tile's superblocks.
 *
 * A superblock reads those at its left, above, and above to the right, and the same place in
 * earlier planes. Once those are done its result is fixed, whoever searches it and when. */

#ifndef GIC_WAVEFRONT_H
#define GIC_WAVEFRONT_H

#include "common/threads.h"
#include "syntax/canvas.h"

typedef struct {
    int done; /* superblocks, from the left */
    bool busy;
} Progress;

/* Rows of superblocks are numbered through all planes, in the order of the stream. */
typedef struct {
    Monitor *monitor;
    Progress *rows;
    int row_count, rows_a_plane, columns;
    int lead;       /* how far ahead the row above must be */
    int first_open; /* all earlier rows are done */
    int64_t turns;  /* that have been given */
} Wavefront;

typedef struct {
    int row;
    Place superblock;
    double share_done; /* of all turns, before this one */
} Turn;

/* A copy may read any earlier superblock. Free the wavefront whether or not this succeeds. */
bool gic_new_wavefront(TileSize size, bool has_copies, Wavefront *wavefront);
void gic_free_wavefront(Wavefront *wavefront);

typedef enum { GRANTED, ASK_AGAIN, NONE_LEFT } Outlook;

/* If no superblock is ready, it waits until another thread ends a turn. */
Outlook gic_take_turn(Wavefront *wavefront, Turn *turn);
void gic_end_turn(Wavefront *wavefront, const Turn *turn);

/* No more turns are given. */
void gic_close_wavefront(Wavefront *wavefront);

#endif
