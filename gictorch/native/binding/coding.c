/* One tile's pixels to its stream, and back. */

#include "binding.h"

bool view_pixels(PyObject *array, int flags, Py_buffer *view, Pixels *pixels) {
    Raster raster;
    if (!view_raster(array, flags, view, &raster)) return false;
    const TileSize size = {raster.height, raster.width, raster.channels};
    *pixels = (Pixels){raster.data, raster.row_stride, size.planes, size};
    if (is_valid_size(size)) return true;
    PyBuffer_Release(view);
    PyErr_SetString(PyExc_ValueError, "a tile's pixels must be H×W×1 or H×W×3");
    return false;
}

bool have_one_size(const Pixels *first, const Pixels *second, int planes) {
    const bool fit = first->size.height == second->size.height &&
                     first->size.width == second->size.width && first->size.planes == planes;
    if (!fit) PyErr_SetString(PyExc_ValueError, "the arrays' shapes do not fit each other");
    return fit;
}

PyObject *bytes_from(Buffer buffer, GicStatus status) {
    if (!status && buffer.failed) status = GIC_NO_MEMORY;
    PyObject *bytes = status
                          ? raise_status(status, "OptionError")
                          : PyBytes_FromStringAndSize((char *)buffer.data, (Py_ssize_t)buffer.size);
    gic_free(buffer.data);
    return bytes;
}

static PyObject *fit_colour(PyObject *module, PyObject *array) {
    Py_buffer view;
    Pixels pixels;
    if (!view_pixels(array, PyBUF_STRIDES, &view, &pixels)) return NULL;
    PyThreadState *state = PyEval_SaveThread();
    const Colour colour = gic_fit_colour(&pixels, false);
    PyEval_RestoreThread(state);
    PyBuffer_Release(&view);
    Buffer out = {0};
    gic_write_colour(&colour, &out);
    return bytes_from(out, GIC_OK);
}

static PyObject *encode_tile(PyObject *module, PyObject *arguments) {
    GicEncoder *encoder;
    PyObject *array;
    Span start;
    TileCall own;
    Py_buffer view;
    Pixels pixels;
    if (!PyArg_ParseTuple(arguments, "O&OO&O&", to_encoder, &encoder, &array, to_span, &start,
                          to_tile_call, &own) ||
        !view_pixels(array, PyBUF_STRIDES, &view, &pixels))
        return NULL;
    Preamble preamble;
    Buffer out = {0};
    own.call.state = PyEval_SaveThread();
    GicStatus status = gic_read_preamble(&start, pixels.size.planes, &preamble);
    if (!status) status = gic_encode_tile(encoder, &pixels, &preamble, &own.request, &out);
    PyEval_RestoreThread(own.call.state);
    PyBuffer_Release(&view);
    return bytes_from(out, status);
}

static PyObject *decode_tile(PyObject *module, PyObject *arguments) {
    GicWeights *weights;
    PyObject *array;
    Span stream;
    int fast, threads;
    Py_buffer view;
    Pixels pixels;
    if (!PyArg_ParseTuple(arguments, "O&O&Opi", to_weights, &weights, to_span, &stream, &array,
                          &fast, &threads) ||
        !view_pixels(array, PyBUF_C_CONTIGUOUS | PyBUF_WRITABLE, &view, &pixels))
        return NULL;
    PyThreadState *state = PyEval_SaveThread();
    Watch unheard = new_watch(NULL, NULL);
    const GicStatus status = gic_decode_tile(&(Decoding){weights, fast, threads, &unheard}, stream,
                                             pixels.size, view.buf, pixels.row_stride);
    PyEval_RestoreThread(state);
    PyBuffer_Release(&view);
    return status ? raise_status(status, "FormatError") : Py_NewRef(Py_None);
}

PyMethodDef coding_functions[] = {
    {"fit_colour", fit_colour, METH_O, NULL},
    {"encode_tile", encode_tile, METH_VARARGS, NULL},
    {"decode_tile", decode_tile, METH_VARARGS, NULL},
    {0},
};
