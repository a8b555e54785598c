/* libgic: reading and writing .gic files of the codec gic_x.
 *
 * The library has no global state. Threads may share weights and encoders, which do not change as
 * they are used; a reader, a writer or a picture is for one thread at a time. Bad input and failed
 * allocations come back as a status, with nothing to free.
 *
 * A GicPicture, GicReader or GicWriter comes only from its gic_new_ function, which sets the
 * defaults. Later versions add fields at their ends, so never declare or copy one. */

#ifndef GIC_H
#define GIC_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define GIC_VERSION_MAJOR 0
#define GIC_VERSION_MINOR 2
#define GIC_VERSION_PATCH 0
#define GIC_VERSION (GIC_VERSION_MAJOR * 10000 + GIC_VERSION_MINOR * 100 + GIC_VERSION_PATCH)

#if defined(_WIN32) && defined(GIC_BUILDING_SHARED)
#define GIC_API __declspec(dllexport)
#elif defined(__GNUC__) && defined(GIC_BUILDING_SHARED)
#define GIC_API __attribute__((visibility("default")))
#else
#define GIC_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* The GIC_VERSION of the library that is running. */
GIC_API int gic_version(void);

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
    GIC_NOT_INSTALLED,
    GIC_CANNOT_READ, /* errno says why */
    GIC_BAD_METADATA,
    GIC_OUT_OF_REACH,
} GicStatus;

/* One line that names the cause. */
GIC_API const char *gic_status_text(GicStatus status);

typedef struct {
    uint8_t *data;
    size_t size;
} GicBytes;

GIC_API void gic_free(void *memory);

/* Called many times a second, on the caller's thread alone. The share that is `done` never falls,
 * and ends at 1. Return false to end the work with GIC_STOPPED. */
typedef bool GicProgress(void *context, double done);

/* ---- Pictures ---- */

/* The order of a pixel's samples. The first four are also their counts. */
typedef enum { GIC_GREY = 1, GIC_GREY_ALPHA, GIC_RGB, GIC_RGBA, GIC_BGRA } GicLayout;

typedef struct {
    int width, height;
    GicLayout layout;
    int depth;             /* 8 by default. From 9 to 16, each sample is a uint16_t */
    bool is_premultiplied; /* by alpha; false by default */
    void *pixels;          /* the top row: your own memory, or that of gic_allocate_pixels */
    ptrdiff_t row_bytes;   /* from a row to the one below; 0 means that they have no gaps */
} GicPicture;

/* With no pixels yet. Null if there is no memory. */
GIC_API GicPicture *gic_new_picture(int width, int height, GicLayout layout);

/* It frees the metadata, and the pixels only if the library allocated them. */
GIC_API void gic_free_picture(GicPicture *picture);

/* Sets `pixels` and `row_bytes`, for the picture's size, layout and depth. */
GIC_API GicStatus gic_allocate_pixels(GicPicture *picture);

/* The tags are "ICCP", "EXIF" and "XMP ", of up to 16 MiB; "cICP", "gAMA" and "cHRM", with the
 * bodies of PNG's chunks; and "DPI ", with two little-endian doubles. The bytes are copied, and a
 * size of 0 removes them. Nothing here applies a colour space or an orientation. */
GIC_API GicStatus gic_set_metadata(GicPicture *picture, const char tag[4], const void *data,
                                   size_t size);

/* The picture keeps the bytes. Their data is null if it has none with that tag. */
GIC_API GicBytes gic_metadata(const GicPicture *picture, const char tag[4]);

/* ---- Weights ---- */

/* A reader and a writer find the installed weights by themselves. These are for other weights, or
 * for loading them once for many threads. */
typedef struct GicWeights GicWeights;

/* $GIC_WEIGHTS_FOLDER, or else where the weights were installed. */
GIC_API const char *gic_weights_folder(void);

/* The path of weights that a folder's manifest.tsv lists. The name is such as "gic_x_r1", or
 * "gic_x" for the newest, or a model id's eight digits. A null folder is gic_weights_folder(). */
GIC_API GicStatus gic_find_weights(const char *folder, const char *name, char *path, size_t room);

/* From a .safetensors checkpoint, or from its bytes, which are not needed afterwards. */
GIC_API GicStatus gic_open_weights(const char *path, GicWeights **weights);
GIC_API GicStatus gic_load_weights(const void *checkpoint, size_t size, GicWeights **weights);
GIC_API void gic_free_weights(GicWeights *weights);

/* A file decodes only with the weights that made it. Written as %08x, it is what gictorch shows. */
GIC_API uint32_t gic_model_id(const GicWeights *weights);

/* Weights start with the fastest kernels that this CPU runs. All kernels give the same results.
 * The names are "plain", "avx2", "avx512", "neon" and "wasm". Choose before sharing the weights. */
GIC_API const char *gic_kernels(const GicWeights *weights);
GIC_API GicStatus gic_choose_kernels(GicWeights *weights, const char *name);

/* The tables that writing needs. The weights must outlive them. */
typedef struct GicEncoder GicEncoder;

GIC_API GicStatus gic_new_encoder(const GicWeights *weights, GicEncoder **encoder);
GIC_API void gic_free_encoder(GicEncoder *encoder);

/* ---- Reading ---- */

typedef struct {
    int width, height;
    int channels;      /* 1 grey, 2 grey and alpha, 3 RGB, 4 RGBA */
    const char *codec; /* "gic_x", another of gictorch's, or "unknown" */
    uint32_t model_id;
} GicInfo;

/* Needs only the first GIC_HEADER_BYTES of a file, and so does not check the CRC. */
enum { GIC_HEADER_BYTES = 30 };
GIC_API GicStatus gic_read_info(const void *file, size_t size, GicInfo *info);

enum { GIC_DEFAULT_MAX_PIXELS = 178956970 };

typedef struct {
    const GicWeights *weights;  /* if null, those with the file's model id are found, and kept */
    const char *weights_folder; /* where they are looked for; null is gic_weights_folder() */
    uint64_t max_pixels;        /* a larger picture, or a strip as slow, is refused on opening */
    int threads;                /* 1 by default */
    bool fast;                  /* skip deblocking and the post-filter */
    bool ignore_metadata;
    GicProgress *on_progress;
    void *context;

    /* Of the file that is open. */
    int width, height, depth;
    GicLayout layout;
    uint32_t model_id;
} GicReader;

/* Null if there is no memory. One reader serves any number of files. */
GIC_API GicReader *gic_new_reader(void);
GIC_API void gic_free_reader(GicReader *reader);

/* Checks a whole file, and decodes nothing. Its bytes must last while it is read. */
GIC_API GicStatus gic_open_file(GicReader *reader, const void *file, size_t size);

/* Pixels and metadata, into a picture of the file's size. If it has no pixels, they are allocated.
 * Any layout and depth will do, except grey for a file in colour. */
GIC_API GicStatus gic_read_picture(GicReader *reader, GicPicture *picture);

/* The metadata alone, in place of the picture's own. It needs no weights. */
GIC_API GicStatus gic_read_metadata(const GicReader *reader, GicPicture *picture);

/* ---- Writing ---- */

enum { GIC_MAX_QUALITY = 10, GIC_MIN_EFFORT = 1, GIC_DEFAULT_EFFORT = 5, GIC_MAX_EFFORT = 9 };

typedef enum {
    GIC_TUNE_PSNR,       /* the least squared error for the size */
    GIC_TUNE_PERCEPTUAL, /* the best look for the size; a quality stands for an SSIMULACRA2 score */
} GicTune;

typedef enum {
    GIC_NO_TARGET,
    GIC_TARGET_BYTES, /* at most; a generous limit gives the top quality */
    GIC_TARGET_BPP,   /* just under that many bits a pixel */
    GIC_TARGET_PSNR,  /* at least, in the pixels that are not fully transparent */
    GIC_TARGET_SCORE, /* at least, by the writer's `score` */
} GicTarget;

/* Of a decoded picture, in 8-bit grey or RGB. As in SSIMULACRA2, an exact one scores 100. Return
 * NaN to end the work with GIC_STOPPED. */
typedef double GicScore(void *context, const GicPicture *decoded);

typedef struct {
    const GicEncoder *encoder;  /* if null, the newest weights are found, and kept */
    const char *weights_folder; /* where they are looked for; null is gic_weights_folder() */
    double quality;             /* from 0 to 10; 6 by default. A target takes its place */
    GicTarget target;
    double target_value;
    GicTune tune;
    int effort;
    int threads;      /* 1 by default; the bytes are the same for any number */
    int tile_side;    /* a multiple of 128, up to 2048; 1536 by default */
    bool palette;     /* true by default. If not, text is coded as a photograph is */
    bool drop_hidden; /* spend no bits under alpha 0. The perceptual tuning implies it */
    GicProgress *on_progress;
    GicScore *score;
    void *context;

    double written_quality;             /* of the last file */
    double lowest_reach, highest_reach; /* after GIC_OUT_OF_REACH, in the target's unit */
} GicWriter;

/* Null if there is no memory. One writer serves any number of pictures. */
GIC_API GicWriter *gic_new_writer(void);
GIC_API void gic_free_writer(GicWriter *writer);

/* With all of the picture's metadata. Deeper samples are rounded to 8 bits. Free the file's data
 * with gic_free. */
GIC_API GicStatus gic_write_picture(GicWriter *writer, const GicPicture *picture, GicBytes *file);

/* ---- Single calls ----
 *
 * These make a reader or a writer, use it once, and free it. Their structs cannot grow, so they get
 * no new options. */

typedef struct {
    int width, height, channels;
    uint8_t *pixels; /* rows from the top, with no gaps; alpha is not premultiplied */
} GicImage;

/* All zeros, or a null pointer, gives the defaults. */
typedef struct {
    uint64_t max_pixels;
    int threads;
    bool fast;
    bool rgba; /* give four channels, whatever the file has */
} GicDecodeOptions;

/* Free the image's pixels with gic_free. */
GIC_API GicStatus gic_decode(const GicWeights *weights, const void *file, size_t size,
                             const GicDecodeOptions *options, GicImage *image);

/* The body of a chunk such as "ICCP", "cICP" or "EXIF", unpacked. If the file has no such chunk,
 * its data is null. Free it with gic_free. */
GIC_API GicStatus gic_read_chunk(const void *file, size_t size, const char tag[4], GicBytes *body);

/* A null pointer gives quality 6 and the defaults.
 * WARNING: a quality that is left out is 0, the lowest, so `{.threads = 2}` makes a poor picture.
 * Always set it, or use a GicWriter. */
typedef struct {
    double quality; /* from 0 to 10 */
    int effort;     /* 0 gives the default */
    int threads;    /* 0 gives 1 */
    GicTune tune;
} GicEncodeOptions;

/* Free the file's data with gic_free. */
GIC_API GicStatus gic_encode(const GicEncoder *encoder, const GicImage *image,
                             const GicEncodeOptions *options, GicBytes *file);

/* All zeros, or a null pointer, changes nothing. */
typedef struct {
    bool no_palette;
    /* Asked many times a second, on the caller's thread alone. True ends it with GIC_STOPPED. */
    bool (*should_stop)(void *context);
    void *context;
} GicEncodeControls;

GIC_API GicStatus gic_encode_with(const GicEncoder *encoder, const GicImage *image,
                                  const GicEncodeOptions *options,
                                  const GicEncodeControls *controls, GicBytes *file);

#ifdef __cplusplus
}
#endif

#endif
