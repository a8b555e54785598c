/* A stream's symbols and planes, for training and reports. */

#include "binding.h"
#include "syntax/deblocking.h"
#include "syntax/post_filter.h"

typedef struct {
    Trace trace;
    Buffer samples, deblocked; /* int16, over whole superblocks */
    Buffer side;               /* int8, row × feature × column */
    Buffer modes;              /* uint8: each patch's mode, and whether it is exact */
    Buffer given, index_bits;  /* the trace's own */
    Buffer curves;             /* int8, plane × pitch: the offsets */
    int step_code;
} Traced;

/* The picture's last row and column fill the rest of its superblocks, as they did in the encoder.
 */
static void copy_planes(const Canvas *canvas, Buffer *out) {
    const TileSize size = canvas->size;
    for (int plane = 0; plane < size.planes; plane++) {
        for (int y = 0; y < size.height; y += MAX_SIDE)
            for (int x = 0; x < size.width; x += MAX_SIDE)
                gic_extend_edges(&canvas->planes, size, (Place){plane, y, x, SUPERBLOCK_SHAPE});
        for (int y = 0; y < round_up(size.height, MAX_SIDE); y++)
            append(out, sample_at(&canvas->planes, plane, y, 0),
                   round_up(size.width, MAX_SIDE) * sizeof(int16_t));
    }
}

static void copy_side_features(const Canvas *canvas, Buffer *out) {
    const ptrdiff_t stride = canvas->planes.stride;
    const int width = canvas->size.width;
    int16_t *side = gic_allocate((uint64_t)stride * SIDE_ROWS, sizeof *side);
    out->failed = !side;
    for (int y = 0; side && y < canvas->size.height; y++) {
        if (y % CELL == 0) gic_describe_cells(canvas, y / CELL, side);
        for (int feature = 0; feature <= CONSTANT_FEATURE; feature++) {
            int8_t *row = extend(out, (size_t)width);
            for (int x = 0; row && x < width; x++)
                row[x] =
                    (int8_t)(feature < SIDE_ROWS
                                 ? side[feature * stride + x] * side_factor(feature, y)
                                 : gic_constant_feature(
                                       canvas->steps, level_or_zero(canvas->steps, y, x), feature));
        }
    }
    gic_free(side);
}

static void copy_modes(const Map *map, Buffer *out) {
    for (int patch = 0; patch < patch_count(map); patch++) {
        append_byte(out, map->patches[patch].mode);
        append_byte(out, gic_is_exact(map, patch));
    }
}

static Buffer zeros(uint64_t count, size_t each) {
    uint8_t *data = gic_allocate(count, each);
    return (Buffer){.data = data, .size = data ? count * each : 0, .failed = !data};
}

static GicStatus trace_stream(const GicWeights *weights, Span stream, TileSize size, Traced *out) {
    if (!is_valid_size(size)) return GIC_BAD_ARGUMENT;
    const uint64_t area = (uint64_t)size.height * (uint64_t)size.width;
    out->given = zeros(area * (uint64_t)size.planes, sizeof(int16_t));
    out->index_bits = zeros(area, sizeof(float));
    if (out->given.failed || out->index_bits.failed) return GIC_NO_MEMORY;
    out->trace.given = (void *)out->given.data;
    out->trace.index_bits = (void *)out->index_bits.data;
    Tile tile;
    Watch unheard = new_watch(NULL, NULL);
    const GicStatus status = gic_parse_tile(weights, stream, size, &out->trace, &unheard, &tile);
    if (status) return status;
    copy_planes(&tile.canvas, &out->samples);
    for (int plane = 0; weights->recipe.deblocking && plane < size.planes; plane++)
        gic_deblock(&weights->dsp, &tile.canvas, plane);
    copy_planes(&tile.canvas, &out->deblocked);
    copy_side_features(&tile.canvas, &out->side);
    copy_modes(&tile.screen.map, &out->modes);
    for (int plane = 0; plane < size.planes; plane++)
        append(&out->curves, tile.steps.curves[plane].offsets, PITCHES);
    out->step_code = tile.steps.code;
    gic_free_tile(&tile);
    return out->samples.failed || out->deblocked.failed || out->side.failed || out->modes.failed ||
                   out->curves.failed
               ? GIC_NO_MEMORY
               : GIC_OK;
}

static PyObject *trace_tile(PyObject *module, PyObject *arguments) {
    GicWeights *weights;
    Span stream;
    TileSize size;
    if (!PyArg_ParseTuple(arguments, "O&O&(iii)", to_weights, &weights, to_span, &stream,
                          &size.height, &size.width, &size.planes))
        return NULL;
    Traced traced = {0};
    PyThreadState *state = PyEval_SaveThread();
    const GicStatus status = trace_stream(weights, stream, size, &traced);
    PyEval_RestoreThread(state);
    const Buffer parts[] = {traced.trace.places,    traced.trace.values, traced.trace.references,
                            traced.samples,         traced.deblocked,    traced.side,
                            traced.modes,           traced.given,        traced.index_bits,
                            traced.trace.questions, traced.curves};
    PyObject *all = status ? raise_status(status, "FormatError") : PyTuple_New(COUNT_OF(parts));
    for (int i = 0; i < COUNT_OF(parts); i++) {
        PyObject *part = all ? copy_out(parts[i].data, parts[i].size) : NULL;
        if (!part || PyTuple_SetItem(all, i, part) != 0) Py_CLEAR(all);
        gic_free(parts[i].data);
    }
    return all ? Py_BuildValue("Nii", all, traced.trace.screen_bytes, traced.step_code) : NULL;
}

PyMethodDef tracing_functions[] = {
    {"trace_tile", trace_tile, METH_VARARGS, NULL},
    {0},
};
