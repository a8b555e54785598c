/* Each pixel's index, by its error and its bits. A repeated pixel's error counts for all its
 * repeats, since they will take the same index almost for free. */

#ifndef GIC_SCREEN_CHOOSER_H
#define GIC_SCREEN_CHOOSER_H

#include "search/screen/clusters.h"

/* A patch that even the nearest colours cannot paint within tolerance goes back to blocks.
 * Fills the screen's plane, and lists the intervals. The log may be null. False without memory,
 * or if it was stopped. */
bool gic_write_indices(const Subject *subject, Screen *screen, const IndexLog *log,
                       Buffer *intervals);

#endif
