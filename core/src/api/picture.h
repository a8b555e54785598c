/* A caller's picture, in any layout and depth, to and from the codec's raster. */

#ifndef GIC_PICTURE_H
#define GIC_PICTURE_H

#include "common/raster.h"
#include "file/metadata.h"

/* What gic_new_picture makes. */
typedef struct {
    GicPicture shown;
    Metadata metadata;
    void *allocated; /* by gic_allocate_pixels */
} Picture;

static inline Metadata *metadata_of(const GicPicture *picture) {
    return &((Picture *)picture)->metadata;
}

/* Of all but the pixels, which may be null. */
bool gic_is_valid_picture(const GicPicture *picture);

/* The picture's own memory. Unless it is plain, the raster's samples are not yet the picture's. */
Raster gic_raster_in(const GicPicture *picture);
bool gic_is_plain(const GicPicture *picture);

/* Turns the samples of that raster into the picture's, in place. */
void gic_finish_picture(const GicPicture *picture);

/* A plain copy. Its data is null if there is no memory. */
Raster gic_raster_from(const GicPicture *picture);

#endif
