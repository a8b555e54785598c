/* gic_x: reading and writing .gic files.
 *
 * The library has no global state. Weights and encoders do not change as they are used, so threads
 * may share them. Bad input and failed allocations come back as a status, with nothing to free. */

#ifndef GIC_H
#define GIC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum {
    GIC_OK,
    GIC_NO_MEMORY,
    GIC_BAD_ARGUMENT,
    GIC_NOT_GIC,
    GIC_NEWER_FILE,
    GIC_TRUNCATED,
    GIC_BAD_CRC,
    GIC_BAD_CONTAINER,
    GIC_BAD_CHUNK,
    GIC_BAD_STEP,
    GIC_BAD_COLOUR,
    GIC_BAD_PAYLOAD,
    GIC_TOO_MANY_PIXELS,
    GIC_OTHER_CODEC,
    GIC_OTHER_WEIGHTS,
    GIC_NOT_CHECKPOINT,
    GIC_NEWER_CHECKPOINT,
    GIC_OTHER_CHECKPOINT,
    GIC_ALTERED_CHECKPOINT,
    GIC_BAD_RECIPE,
    GIC_BAD_WEIGHTS,
    GIC_NO_SUCH_KERNELS,
    GIC_BAD_COPY,
    GIC_STOPPED,
} GicStatus;

/* One line that names the cause. */
const char *gic_status_text(GicStatus status);

/* ---- Weights ---- */

typedef struct GicWeights GicWeights;

/* From the bytes of a .safetensors checkpoint, which are not needed afterwards. */
GicStatus gic_load_weights(const void *checkpoint, size_t size, GicWeights **weights);
void gic_free_weights(GicWeights *weights);

/* A file decodes only with the weights that made it. Written as %08x, it is what gictorch shows. */
uint32_t gic_model_id(const GicWeights *weights);

/* Weights start with the fastest kernels that this CPU runs. All kernels give the same results.
 * The names are "plain", "avx2", "avx512", "neon" and "wasm". Choose before sharing the weights. */
const char *gic_kernels(const GicWeights *weights);
GicStatus gic_choose_kernels(GicWeights *weights, const char *name);

/* ---- Reading ---- */

typedef struct {
    int width, height;
    int channels;      /* 1 grey, 2 grey and alpha, 3 RGB, 4 RGBA */
    const char *codec; /* "gic_x", another of gictorch's, or "unknown" */
    uint32_t model_id;
} GicInfo;

/* Needs only the first GIC_HEADER_BYTES of a file, and so does not check the CRC. */
enum { GIC_HEADER_BYTES = 30 };
GicStatus gic_read_info(const void *file, size_t size, GicInfo *info);

typedef struct {
    int width, height, channels;
    uint8_t *pixels; /* rows from the top, with no gaps; alpha is not premultiplied */
} GicImage;

enum { GIC_DEFAULT_MAX_PIXELS = 178956970 };

/* All zeros, or a null pointer, gives the defaults. */
typedef struct {
    uint64_t max_pixels; /* a larger picture, or a strip as slow as one, is refused at once */
    int threads;         /* 1 by default */
    bool fast;           /* skip deblocking and the post-filter */
    bool rgba;           /* give four channels, whatever the file has */
} GicDecodeOptions;

/* Free the image's pixels with gic_free. */
GicStatus gic_decode(const GicWeights *weights, const void *file, size_t size,
                     const GicDecodeOptions *options, GicImage *image);

typedef struct {
    uint8_t *data;
    size_t size;
} GicBytes;

/* The body of a chunk such as "ICCP", "cICP" or "EXIF", unpacked. If the file has no such chunk,
 * its data is null. Free it with gic_free. */
GicStatus gic_read_chunk(const void *file, size_t size, const char tag[4], GicBytes *body);

/* ---- Writing ---- */

typedef struct GicEncoder GicEncoder;

/* The weights must outlive the encoder. */
GicStatus gic_new_encoder(const GicWeights *weights, GicEncoder **encoder);
void gic_free_encoder(GicEncoder *encoder);

enum { GIC_MIN_EFFORT = 1, GIC_DEFAULT_EFFORT = 5, GIC_MAX_EFFORT = 9 };

typedef enum {
    GIC_TUNE_PSNR,       /* the least squared error for the size */
    GIC_TUNE_PERCEPTUAL, /* the best look for the size; a quality stands for an SSIMULACRA2 score */
} GicTune;

/* A null pointer gives quality 6 and the defaults. */
typedef struct {
    double quality; /* from 0 to 10 */
    int effort;     /* 0 gives the default */
    int threads;    /* 0 gives 1; the bytes are the same for any number */
    GicTune tune;
} GicEncodeOptions;

/* Free the file's data with gic_free. */
GicStatus gic_encode(const GicEncoder *encoder, const GicImage *image,
                     const GicEncodeOptions *options, GicBytes *file);

/* All zeros, or a null pointer, changes nothing. */
typedef struct {
    bool no_palette; /* and no copies: every pixel is coded in blocks, as a photograph's are */
    /* Asked many times a second, on the caller's thread alone. True ends it with GIC_STOPPED. */
    bool (*should_stop)(void *context);
    void *context;
} GicEncodeControls;

GicStatus gic_encode_with(const GicEncoder *encoder, const GicImage *image,
                          const GicEncodeOptions *options, const GicEncodeControls *controls,
                          GicBytes *file);

void gic_free(void *memory);

#ifdef __cplusplus
}
#endif

#endif
