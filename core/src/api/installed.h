/* Weights in a folder with a manifest. No other part of the library opens a file. */

#ifndef GIC_INSTALLED_H
#define GIC_INSTALLED_H

#include "gic.h"

/* Those with that id, or with a null id the newest. */
GicStatus gic_open_installed(const char *folder, const uint32_t *model_id, GicWeights **weights);

#endif
