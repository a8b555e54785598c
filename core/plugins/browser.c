/* Linked into the modules of web/ in place of src/api/installed.c. A page has no folders, and
 * fetches its weights itself; the modules then need nothing from WASI. */

#include "api/installed.h"

GicStatus gic_open_installed(const char *folder, const uint32_t *model_id, GicWeights **weights) {
    (void)folder, (void)model_id, (void)weights;
    return GIC_NOT_INSTALLED;
}
