/* One tile's pixels to its stream, and back. */

#include "binding.h"

static const char BAD_PIXELS[] =
    "pixels must be H×W×1 or H×W×3 uint8, with each pixel's bytes together";

bool view_pixels(PyObject *array, int flags, Py_buffer *view, Pixels *pixels) {
    if (PyObject_GetBuffer(array, view, flags) != 0) return false;
    if (view->ndim == 3 && view->itemsize == 1 && view->len && view->shape[0] <= MAX_TILE_SIDE &&
        view->shape[1] <= MAX_TILE_SIDE && view->shape[2] <= MAX_PLANES) {
        const TileSize size = {(int)view->shape[0], (int)view->shape[1], (int)view->shape[2]};
        *pixels = (Pixels){view->buf, view->strides[0], size.planes, size};
        if (is_valid_size(size) && (size.width == 1 || view->strides[1] == size.planes) &&
            (size.planes == 1 || view->strides[2] == 1))
            return true;
    }
    PyBuffer_Release(view);
    PyErr_SetString(PyExc_ValueError, BAD_PIXELS);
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
    const uint8_t *start;
    Py_ssize_t start_size;
    Call call;
    Py_buffer view;
    Pixels pixels;
    if (!PyArg_ParseTuple(arguments, "O&Oy#O&", to_encoder, &encoder, &array, &start, &start_size,
                          to_call, &call) ||
        !view_pixels(array, PyBUF_STRIDES, &view, &pixels))
        return NULL;
    Preamble preamble;
    Buffer out = {0};
    call.state = PyEval_SaveThread();
    GicStatus status =
        gic_read_preamble(&(Span){start, (size_t)start_size}, pixels.size.planes, &preamble);
    if (!status) status = gic_encode_tile(encoder, &pixels, &preamble, &call.request, &out);
    PyEval_RestoreThread(call.state);
    PyBuffer_Release(&view);
    return bytes_from(out, status);
}

static PyObject *decode_tile(PyObject *module, PyObject *arguments) {
    GicWeights *weights;
    PyObject *array;
    const uint8_t *stream;
    Py_ssize_t size;
    int fast, threads;
    Py_buffer view;
    Pixels pixels;
    if (!PyArg_ParseTuple(arguments, "O&y#Opi", to_weights, &weights, &stream, &size, &array, &fast,
                          &threads) ||
        !view_pixels(array, PyBUF_C_CONTIGUOUS | PyBUF_WRITABLE, &view, &pixels))
        return NULL;
    PyThreadState *state = PyEval_SaveThread();
    const GicStatus status = gic_decode_tile(weights, (Span){stream, (size_t)size}, pixels.size,
                                             fast, threads, view.buf);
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
