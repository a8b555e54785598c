#include "thumbnail.h"

#include <math.h>

#include "formats/formats.h"

/* How much of a pixel lies between two places. */
static double share_of(int pixel, double start, double end) {
    return fmin(pixel + 1, end) - fmax(pixel, start);
}

/* Colours count by their alpha, so that hidden ones leave no fringe. */
static void average(const GicPicture *picture, double left, double top, double right, double bottom,
                    uint8_t *out) {
    const int channels = (int)picture->layout, colours = channels - (channels % 2 == 0);
    double sums[GIC_RGB] = {0}, visible = 0, area = 0;
    for (int y = (int)top; y < bottom && y < picture->height; y++) {
        for (int x = (int)left; x < right && x < picture->width; x++) {
            const uint8_t *pixel = row_of(picture, y) + x * channels;
            const double share = share_of(y, top, bottom) * share_of(x, left, right);
            const double weight = share * (colours < channels ? pixel[colours] : 1);
            for (int i = 0; i < colours; i++) sums[i] += weight * pixel[i];
            visible += weight;
            area += share;
        }
    }
    for (int i = 0; i < colours; i++) out[i] = visible > 0 ? (uint8_t)lround(sums[i] / visible) : 0;
    if (colours < channels) out[colours] = (uint8_t)lround(visible / area);
}

/* A pixel is written over one that no later pixel reads, since it lies no further down or right. */
void shrink_to_fit(GicPicture *picture, int side) {
    const double scale = side / fmax(picture->width, picture->height);
    if (scale >= 1) return;
    const int width = (int)fmax(1, round(picture->width * scale));
    const int height = (int)fmax(1, round(picture->height * scale));
    const double across = (double)picture->width / width, down = (double)picture->height / height;
    for (int y = 0; y < height; y++)
        for (int x = 0; x < width; x++)
            average(picture, x * across, y * down, (x + 1) * across, (y + 1) * down,
                    row_of(picture, y) + x * (int)picture->layout);
    picture->width = width;
    picture->height = height;
}
