#ifndef GIC_THUMBNAIL_H
#define GIC_THUMBNAIL_H

#include "gic.h"

/* Shrinks an 8-bit picture in place, if it does not fit in a square of that side. */
void shrink_to_fit(GicPicture *picture, int side);

#endif
