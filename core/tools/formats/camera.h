/* What EXIF and XMP say of how a picture is to be shown, and its dots an inch. */

#ifndef GIC_CAMERA_H
#define GIC_CAMERA_H

#include "formats.h"

/* Cameras write Adobe RGB without a profile, as the DCF standard lets them. */
void take_cameras_colours(Reading *reading);

/* It also mends the metadata, so that no viewer turns the picture again. */
bool turn_upright(Reading *reading);

void keep_resolution(Reading *reading, double across, double down);
bool resolution_of(const GicPicture *picture, double dots[2]);

#endif
