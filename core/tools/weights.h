/* The weights that a program's user chose. Each failure has been reported. */

#ifndef GIC_TOOLS_WEIGHTS_H
#define GIC_TOOLS_WEIGHTS_H

#include "gic.h"

/* `chosen` is a checkpoint, a name such as gic_x_r1, or a folder with a manifest; null is the
 * installed folder. From a folder it takes the newest. */
bool open_newest_weights(const char *chosen, GicWeights **weights);

/* The same, for the file at `path`, which needs that model. */
bool open_weights_of_file(const char *chosen, const char *path, uint32_t model_id,
                          GicWeights **weights);

#endif
