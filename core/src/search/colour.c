#include "search/colour.h"

#include <math.h>

#include "search/pixels.h"

enum { AXES = MAX_PLANES, SWEEPS = 12 };
typedef double Square[AXES][AXES];

static double dot(const double a[AXES], const double b[AXES]) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static void add_outer(Square sums, const double vector[AXES], double weight) {
    for (int i = 0; i < AXES; i++)
        for (int j = 0; j < AXES; j++) sums[i][j] += weight * (vector[i] * vector[j]);
}

/* Rate grows with the logarithm of amplitude, so a few strong edges must not set the axes. */
static void add_change(Square sums, const uint8_t *pixel, const uint8_t *other) {
    const double change[AXES] = {pixel[0] - other[0], pixel[1] - other[1], pixel[2] - other[2]};
    add_outer(sums, change, COLOUR_KNEE / (COLOUR_KNEE + dot(change, change)));
}

static void rotate(double *first, double *second, double cosine, double sine) {
    const double old = *first;
    *first = cosine * old - sine * *second;
    *second = sine * old + cosine * *second;
}

/* Jacobi's method. The rows of `axes` are the eigenvectors, and the diagonal has their values. */
static void diagonalise(Square matrix, Square axes) {
    for (int turn = 0; turn < SWEEPS * AXES; turn++) {
        const int p = turn % AXES, q = (turn + 1) % AXES;
        const double gap = matrix[q][q] - matrix[p][p], twice = 2 * matrix[p][q];
        if (fabs(twice) < 1e-30) continue;
        const double tangent =
            (gap < 0 ? -twice : twice) / (fabs(gap) + sqrt(gap * gap + twice * twice));
        const double cosine = 1 / sqrt(1 + tangent * tangent), sine = tangent * cosine;
        for (int i = 0; i < AXES; i++) rotate(&matrix[i][p], &matrix[i][q], cosine, sine);
        for (int i = 0; i < AXES; i++) rotate(&matrix[p][i], &matrix[q][i], cosine, sine);
        for (int i = 0; i < AXES; i++) rotate(&axes[p][i], &axes[q][i], cosine, sine);
    }
}

/* A rotation whose rows fall in variance, with the first two facing as the prior's do. */
static void principal_axes(Square covariance, Square out) {
    Square axes = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
    diagonalise(covariance, axes);
    for (int rank = 0; rank < 2; rank++) {
        int best = 0;
        for (int i = 1; i < AXES; i++) best = covariance[i][i] > covariance[best][best] ? i : best;
        covariance[best][best] = -1;
        const double sign = dot(axes[best], PRIOR_AXES[rank]) < 0 ? -1 : 1;
        for (int i = 0; i < AXES; i++) out[rank][i] = sign * axes[best][i];
    }
    for (int i = 0; i < AXES; i++) {
        const int j = (i + 1) % AXES, k = (i + 2) % AXES;
        out[2][i] = out[0][j] * out[1][k] - out[0][k] * out[1][j];
    }
}

/* Each row of `products` is the quaternion times 4 of one of its parts. The largest is the surest.
 */
static void to_quaternion(Square m, int8_t quaternion[4]) {
    const double products[4][4] = {
        {1 + m[0][0] - m[1][1] - m[2][2], m[0][1] + m[1][0], m[0][2] + m[2][0], m[2][1] - m[1][2]},
        {m[0][1] + m[1][0], 1 - m[0][0] + m[1][1] - m[2][2], m[1][2] + m[2][1], m[0][2] - m[2][0]},
        {m[0][2] + m[2][0], m[1][2] + m[2][1], 1 - m[0][0] - m[1][1] + m[2][2], m[1][0] - m[0][1]},
        {m[2][1] - m[1][2], m[0][2] - m[2][0], m[1][0] - m[0][1], 1 + m[0][0] + m[1][1] + m[2][2]},
    };
    int best = 0;
    for (int i = 1; i < 4; i++) best = products[i][i] > products[best][best] ? i : best;
    for (int i = 0; i < 4; i++)
        quaternion[i] = (int8_t)rint(INT8_MAX * products[best][i] / products[best][best]);
}

/* The axes come from differences between nearby pixels, which cost the bits; the colours of large
 * flat areas cost almost none. */
Colour gic_fit_colour(const Pixels *pixels, bool is_tuned) {
    const TileSize size = pixels->size;
    const double side = sqrt((double)size.height * size.width);
    const int stride = imax(COLOUR_LEAST_STRIDE, (int)rint(side / COLOUR_SAMPLE_SIDE));
    const bool is_rotated = size.planes > 1 && !is_tuned;
    Square covariance = {{0}}, axes;
    double sums[AXES] = {0};
    int64_t count = 0;
    for (int y = 0; y < size.height; y += stride) {
        for (int x = 0; x < size.width; x += stride, count++) {
            const uint8_t *pixel = pixel_at(pixels, y, x);
            for (int channel = 0; channel < size.planes; channel++) sums[channel] += pixel[channel];
            if (!is_rotated) continue;
            if (y) add_change(covariance, pixel, pixel - stride * pixels->row_stride);
            if (x) add_change(covariance, pixel, pixel - stride * pixels->pixel_stride);
        }
    }
    Colour colour = {.channels = size.planes, .is_tuned = is_tuned};
    for (int channel = 0; channel < size.planes; channel++)
        colour.mean[channel] = (uint8_t)rint(sums[channel] / (double)count);
    if (!is_rotated) return colour;
    for (int i = 0; i < AXES; i++)
        add_outer(covariance, PRIOR_AXES[i],
                  PRIOR_VARIANCES[i] / dot(PRIOR_AXES[i], PRIOR_AXES[i]));
    principal_axes(covariance, axes);
    to_quaternion(axes, colour.quaternion);
    return colour;
}
