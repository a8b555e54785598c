/* The encoder's use of the screen tools in one tile.
 *
 * A photograph gets none, or only its flat background in the palette. Where there is text or line
 * art, the palette is tried on all of it, blocks are surveyed, and each region takes the cheaper.
 * What is left in blocks may then be copied. */

#ifndef GIC_SCREEN_PLAN_H
#define GIC_SCREEN_PLAN_H

#include "search/planes.h"

/* Chooses the screen and lists its intervals. False without memory. Free the screen in any case. */
bool gic_write_screen(const Task *task, Screen *screen, Buffer *intervals);

#endif
