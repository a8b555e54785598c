/* The perceptual tuning: its encoder, and what the fit of its model needs. */

#include "binding.h"
#include "search/analysis.h"

static bool has_size(Span given, size_t size) {
    if (given.size != size) PyErr_Format(PyExc_ValueError, "expected %zu bytes", size);
    return given.size == size;
}

/* Empty bytes stand for no gauge. */
static bool read_gauge(Span bytes, Gauge *gauge) {
    *gauge = (Gauge){0};
    if (bytes.size && !has_size(bytes, sizeof *gauge)) return false;
    memcpy(gauge, bytes.data, bytes.size);
    return true;
}

static PyObject *gauge_tile(PyObject *module, PyObject *arguments) {
    GicEncoder *encoder;
    PyObject *array, *alpha_array;
    Span bytes;
    Gauge gauge;
    Py_buffer view = {0}, alpha_view = {0};
    Pixels pixels, alpha;
    const bool ready =
        PyArg_ParseTuple(arguments, "O&OOO&", to_encoder, &encoder, &array, &alpha_array, to_span,
                         &bytes) &&
        read_gauge(bytes, &gauge) && view_pixels(array, PyBUF_STRIDES, &view, &pixels) &&
        (alpha_array == Py_None || (view_pixels(alpha_array, PyBUF_STRIDES, &alpha_view, &alpha) &&
                                    have_one_size(&alpha, &pixels, 1)));
    GicStatus status = GIC_OK;
    if (ready) {
        PyThreadState *state = PyEval_SaveThread();
        status = gic_gauge_tile(encoder, &pixels, alpha_array == Py_None ? NULL : &alpha, &gauge);
        PyEval_RestoreThread(state);
    }
    PyBuffer_Release(&alpha_view);
    PyBuffer_Release(&view);
    if (!ready) return NULL;
    Buffer out = {0};
    append(&out, &gauge, sizeof gauge);
    return bytes_from(out, status);
}

static PyObject *encode_tuned_tile(PyObject *module, PyObject *arguments) {
    GicEncoder *encoder;
    PyObject *array;
    double quality;
    Span bytes;
    TileCall own;
    Gauge gauge;
    Py_buffer view;
    Pixels pixels;
    if (!PyArg_ParseTuple(arguments, "O&OdO&O&", to_encoder, &encoder, &array, &quality, to_span,
                          &bytes, to_tile_call, &own) ||
        !read_gauge(bytes, &gauge) || !view_pixels(array, PyBUF_STRIDES, &view, &pixels))
        return NULL;
    Buffer out = {0};
    own.call.state = PyEval_SaveThread();
    const GicStatus status = gic_encode_tuned_tile(encoder, &pixels, quality,
                                                   bytes.size ? &gauge : NULL, &own.request, &out);
    PyEval_RestoreThread(own.call.state);
    PyBuffer_Release(&view);
    return bytes_from(out, status);
}

static PyObject *set_eye(PyObject *module, PyObject *arguments) {
    GicEncoder *encoder;
    Span bytes;
    EyeModel model;
    if (!PyArg_ParseTuple(arguments, "O&O&", to_encoder, &encoder, to_span, &bytes) ||
        !has_size(bytes, sizeof model))
        return NULL;
    gic_set_eye(encoder, memcpy(&model, bytes.data, sizeof model));
    return Py_NewRef(Py_None);
}

static PyObject *traits(PyObject *module, PyObject *arguments) {
    GicWeights *weights;
    PyObject *array;
    Py_buffer view;
    Pixels pixels;
    if (!PyArg_ParseTuple(arguments, "O&O", to_weights, &weights, &array) ||
        !view_pixels(array, PyBUF_STRIDES, &view, &pixels))
        return NULL;
    Scene scene;
    Buffer out = {0};
    const bool viewed = gic_view_scene(&weights->dsp, &pixels, &scene);
    PyBuffer_Release(&view);
    for (int patch = 0; viewed && patch < scene.rows * scene.columns; patch++)
        append(&out, &scene.spots[patch].traits, sizeof(Traits));
    gic_free(scene.spots);
    return bytes_from(out, viewed ? GIC_OK : GIC_NO_MEMORY);
}

PyMethodDef tuning_functions[] = {
    {"gauge_tile", gauge_tile, METH_VARARGS, NULL},
    {"encode_tuned_tile", encode_tuned_tile, METH_VARARGS, NULL},
    {"set_eye", set_eye, METH_VARARGS, NULL},
    {"traits", traits, METH_VARARGS, NULL},
    {0},
};
