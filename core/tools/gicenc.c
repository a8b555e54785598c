#include <getopt.h>
#include <math.h>
#include <stdlib.h>

#include "console.h"
#include "files.h"
#include "formats/formats.h"
#include "weights.h"

const char PROGRAM[] = "gicenc";
const char USAGE[] =
    "usage: gicenc IN [-o OUT.gic] [options]\n"
    "Encodes a PNG, JPEG or PNM file with gic_x. Either path may be - for a pipe.\n\n"
    "  -o, --output OUT      a file or a folder (default: IN, as .gic)\n"
    "  --force               overwrite an existing output\n"
    "  --quality Q           0 to 10; 6 by default. Or one of these three:\n"
    "  --bpp R               at most this many bits a pixel\n"
    "  --psnr P              at least this many dB\n"
    "  --max-bytes N         at most this many bytes\n"
    "  --tune TUNE           psnr (the default), or perceptual, to look best for the size\n"
    "  --effort E            1 (fastest) to 9 (smallest); 5 by default\n"
    "  --no-palette          code text as a photograph is coded\n"
    "  --drop-hidden         spend no bits under fully transparent pixels\n"
    "  --keep-metadata       keep EXIF, XMP and dpi, GPS included\n"
    "  --threads N           how many to use (default: all cores); the result is the same\n"
    "  --checkpoint WEIGHTS  a .safetensors file, or a name such as gic_x_r1\n"
    "  --help, --version\n";

typedef struct {
    Files files;
    const char *checkpoint, *target_flag;
    bool keep_metadata;
    GicWriter *writer;
    Reading reading;
    GicWeights *weights;
    GicEncoder *encoder;
    GicBytes file;
} Task;

static _Noreturn void refuse(const char *flag, const char *cause, const char *given) {
    fail(flag, "%s%s", cause, given);
    exit(EXIT_USAGE);
}

static void take_target(Task *task, const char *flag, GicTarget target) {
    if (task->target_flag && strcmp(task->target_flag, flag) != 0)
        refuse(flag, "not allowed with ", task->target_flag);
    task->target_flag = flag;
    task->writer->target = target;
    if (target == GIC_NO_TARGET) {
        task->writer->quality = number_for(flag, optarg, 0, GIC_MAX_QUALITY);
    } else {
        task->writer->target_value = target == GIC_TARGET_BYTES
                                         ? (double)whole_number_for(flag, optarg, 0, INT64_MAX)
                                         : number_for(flag, optarg, 0, INFINITY);
    }
}

static GicTune tune_named(const char *name) {
    if (strcmp(name, "perceptual") == 0) return GIC_TUNE_PERCEPTUAL;
    if (strcmp(name, "psnr") != 0) refuse("--tune", "expected psnr or perceptual, not ", name);
    return GIC_TUNE_PSNR;
}

static void take_option(Task *task, int option) {
    GicWriter *writer = task->writer;
    switch (option) {
    case 'o': task->files.output = optarg; break;
    case 'F': task->files.force = true; break;
    case 'q': take_target(task, "--quality", GIC_NO_TARGET); break;
    case 'b': take_target(task, "--bpp", GIC_TARGET_BPP); break;
    case 'p': take_target(task, "--psnr", GIC_TARGET_PSNR); break;
    case 'm': take_target(task, "--max-bytes", GIC_TARGET_BYTES); break;
    case 's': refuse("--ssimulacra2", "only `gictorch encode` has that metric", "");
    case 'T': writer->tune = tune_named(optarg); break;
    case 'e':
        writer->effort = (int)whole_number_for("--effort", optarg, GIC_MIN_EFFORT, GIC_MAX_EFFORT);
        break;
    case 'P': writer->palette = true; break;
    case 'N': writer->palette = false; break;
    case 'd': writer->drop_hidden = true; break;
    case 'k': task->keep_metadata = true; break;
    case 't': writer->threads = threads_from(optarg); break;
    case 'c': task->checkpoint = optarg; break;
    case 'C':
        if (strcmp(optarg, "gic_x") != 0) refuse("--codec", "only `gictorch encode` has ", optarg);
        break;
    case 'V': show_version();
    default: show_usage(option == 'h' ? EXIT_SUCCESS : EXIT_USAGE);
    }
}

static void take_options(int count, char **arguments, Task *task) {
    static const struct option options[] = {{"output", required_argument, NULL, 'o'},
                                            {"force", no_argument, NULL, 'F'},
                                            {"quality", required_argument, NULL, 'q'},
                                            {"bpp", required_argument, NULL, 'b'},
                                            {"psnr", required_argument, NULL, 'p'},
                                            {"max-bytes", required_argument, NULL, 'm'},
                                            {"ssimulacra2", required_argument, NULL, 's'},
                                            {"tune", required_argument, NULL, 'T'},
                                            {"effort", required_argument, NULL, 'e'},
                                            {"palette", no_argument, NULL, 'P'},
                                            {"no-palette", no_argument, NULL, 'N'},
                                            {"drop-hidden", no_argument, NULL, 'd'},
                                            {"keep-metadata", no_argument, NULL, 'k'},
                                            {"threads", required_argument, NULL, 't'},
                                            {"checkpoint", required_argument, NULL, 'c'},
                                            {"codec", required_argument, NULL, 'C'},
                                            {"help", no_argument, NULL, 'h'},
                                            {"version", no_argument, NULL, 'V'},
                                            {0}};
    for (int option; (option = getopt_long(count, arguments, "o:h", options, NULL)) != -1;)
        take_option(task, option);
    if (count - optind != 1) show_usage(EXIT_USAGE);
    task->files.input = task->reading.name = arguments[optind];
}

static bool is_out_of_reach(const char *path, const GicWriter *writer) {
    const bool is_bytes = writer->target == GIC_TARGET_BYTES,
               is_bpp = writer->target == GIC_TARGET_BPP;
    const char *unit = is_bytes ? "bytes" : is_bpp ? "bpp" : "dB";
    const int decimals = is_bytes ? 0 : is_bpp ? 4 : 2;
    return fail(path, "%g %s is out of reach: this picture's range is %.*f to %.*f %s",
                writer->target_value, unit, decimals, writer->lowest_reach, decimals,
                writer->highest_reach, unit);
}

static bool encode(Task *task) {
    const char *path = task->files.input;
    if (!read_input(path, &task->reading.file) ||
        !read_picture(&task->reading, task->keep_metadata) ||
        !open_newest_weights(task->checkpoint, &task->weights) ||
        !succeeded(path, gic_new_encoder(task->weights, &task->encoder)))
        return false;
    task->writer->encoder = task->encoder;
    const GicStatus status = gic_write_picture(task->writer, task->reading.picture, &task->file);
    return status == GIC_OUT_OF_REACH ? is_out_of_reach(path, task->writer)
                                      : succeeded(path, status);
}

static bool write_bytes(FILE *stream, const void *content) {
    const GicBytes *file = content;
    return fwrite(file->data, 1, file->size, stream) == file->size;
}

static bool run(Task *task) {
    if (!plan_output(&task->files, ".gic") || !encode(task) ||
        !write_output(&task->files, write_bytes, &task->file))
        return false;
    const double size = (double)task->file.size, input_size = (double)task->reading.file.size;
    const double area = (double)task->reading.picture->width * task->reading.picture->height;
    if (size > input_size)
        notice(task->files.input, "the output, %.0f bytes, is larger than the input, %.0f bytes",
               size, input_size);
    (void)fprintf(start_report(&task->files), "%.0f bytes, %.4f bpp, quality %.3g\n", size,
                  8 * size / area, task->writer->written_quality);
    return true;
}

int main(int count, char **arguments) {
    Task task = {.reading = {.max_pixels = GIC_DEFAULT_MAX_PIXELS}, .writer = gic_new_writer()};
    if (!task.writer) return !succeeded(PROGRAM, GIC_NO_MEMORY);
    task.writer->threads = count_of_cores();
    take_options(count, arguments, &task);
    const bool is_done = run(&task);
    gic_free(task.file.data);
    gic_free_writer(task.writer);
    gic_free_encoder(task.encoder);
    gic_free_weights(task.weights);
    gic_free_picture(task.reading.picture);
    free(task.reading.file.data);
    return is_done ? EXIT_SUCCESS : EXIT_FAILURE;
}
