/* Which of the patches that are left in blocks become copies. */

#ifndef GIC_SCREEN_COPIES_H
#define GIC_SCREEN_COPIES_H

#include "search/screen/survey.h"

/* Each patch tries recent vectors and its own `sources` entry. The survey's canvas gets the copies.
 * False without memory. */
bool gic_choose_copies(const Survey *survey, const Screen *screen, const Vector *sources);

#endif
