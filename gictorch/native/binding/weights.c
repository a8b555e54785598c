/* Weights and encoders, as capsules. */

#include "binding.h"

static const char WEIGHTS[] = "gictorch weights", ENCODER[] = "gictorch encoder";

int to_weights(PyObject *capsule, void *weights) {
    return (*(GicWeights **)weights = PyCapsule_GetPointer(capsule, WEIGHTS)) != NULL;
}

int to_encoder(PyObject *capsule, void *encoder) {
    return (*(GicEncoder **)encoder = PyCapsule_GetPointer(capsule, ENCODER)) != NULL;
}

int to_span(PyObject *bytes, void *span) {
    char *data;
    Py_ssize_t size;
    if (PyBytes_AsStringAndSize(bytes, &data, &size) != 0) return false;
    *(Span *)span = (Span){(const uint8_t *)data, (size_t)size};
    return true;
}

/* The recipe points into the bytes, which the call's arguments keep alive. */
static int to_recipe(PyObject *options, void *recipe) {
    Span text;
    if (!to_span(options, &text)) return false;
    if (gic_read_recipe(text, recipe)) return true;
    return raise_status(GIC_BAD_RECIPE, "CheckpointError") != NULL;
}

static PyObject *array_layout(PyObject *module, PyObject *options) {
    Recipe recipe;
    PyObject *all = to_recipe(options, &recipe) ? PyList_New(0) : NULL;
    for (int array = 0; all && array < ARRAYS; array++) {
        const Layout layout = gic_layout(&recipe, array);
        if (!layout.name) continue;
        PyObject *entry =
            Py_BuildValue("si(iii)s", layout.name, layout.axes, layout.shape[0], layout.shape[1],
                          layout.shape[2], layout.element->numpy_name);
        if (!entry || PyList_Append(all, entry) != 0) Py_CLEAR(all);
        Py_XDECREF(entry);
    }
    return all;
}

static bool view_array(PyObject *arrays, const Layout *layout, Py_buffer *view) {
    PyObject *array = PyMapping_GetItemString(arrays, layout->name);
    const bool viewed = array && PyObject_GetBuffer(array, view, PyBUF_SIMPLE) == 0;
    Py_XDECREF(array);
    if (!viewed) return false;
    return (size_t)view->len == bytes_in(layout) || raise_status(GIC_BAD_RECIPE, "CheckpointError");
}

static void free_weights(PyObject *capsule) {
    gic_free_weights(PyCapsule_GetPointer(capsule, WEIGHTS));
}

static PyObject *build_weights(const Recipe *recipe, const Span arrays[ARRAYS], uint32_t model_id,
                               const char *kernels) {
    GicWeights *weights = NULL;
    PyThreadState *state = PyEval_SaveThread();
    GicStatus status = gic_build_weights(recipe, arrays, &weights);
    PyEval_RestoreThread(state);
    if (status) return raise_status(status, "CheckpointError");
    weights->model_id = model_id;
    status = gic_choose_kernels(weights, kernels);
    PyObject *capsule = status ? raise_status(status, "OptionError")
                               : PyCapsule_New(weights, WEIGHTS, free_weights);
    if (!capsule) gic_free_weights(weights);
    return capsule;
}

static PyObject *load_weights(PyObject *module, PyObject *arguments) {
    Recipe recipe;
    PyObject *arrays;
    unsigned model_id;
    const char *kernels;
    if (!PyArg_ParseTuple(arguments, "O&OIz", to_recipe, &recipe, &arrays, &model_id, &kernels))
        return NULL;
    Py_buffer views[ARRAYS] = {0};
    Span spans[ARRAYS];
    bool viewed = true;
    for (int array = 0; viewed && array < ARRAYS; array++) {
        const Layout layout = gic_layout(&recipe, array);
        viewed = !layout.name || view_array(arrays, &layout, &views[array]);
        spans[array] = span_of(&views[array]);
    }
    PyObject *capsule = viewed ? build_weights(&recipe, spans, model_id, kernels) : NULL;
    for (int array = 0; array < ARRAYS; array++) PyBuffer_Release(&views[array]);
    return capsule;
}

static PyObject *kernels(PyObject *module, PyObject *capsule) {
    GicWeights *weights;
    return to_weights(capsule, &weights) ? PyUnicode_FromString(gic_kernels(weights)) : NULL;
}

static PyObject *step_code(PyObject *module, PyObject *arguments) {
    GicWeights *weights;
    double quality;
    if (!PyArg_ParseTuple(arguments, "O&d", to_weights, &weights, &quality)) return NULL;
    return PyLong_FromLong(
        gic_step_code(&weights->recipe, fmin(fmax(quality, MIN_QUALITY), MAX_QUALITY)));
}

static PyObject *scans(PyObject *module, PyObject *capsule) {
    GicWeights *weights;
    if (!to_weights(capsule, &weights)) return NULL;
    ScanRow(*all)[MAX_CODED] = gic_allocate((uint64_t)weights->class_count, sizeof *all);
    if (!all) return PyErr_NoMemory();
    for (int i = 0; i < weights->class_count; i++) {
        for (int position = 0; position < weights->classes[i].family->coded; position++) {
            const ScanEntry entry = weights->classes[i].scan[position];
            all[i][position] =
                (ScanRow){(int16_t)entry.atom, entry.band, entry.log_size, entry.pitch};
        }
    }
    PyObject *copy = copy_out(all, weights->class_count * sizeof *all);
    gic_free(all);
    return copy;
}

/* An encoder's context is the capsule of its weights, which it keeps alive. */
static void free_encoder(PyObject *capsule) {
    gic_free_encoder(PyCapsule_GetPointer(capsule, ENCODER));
    Py_DecRef(PyCapsule_GetContext(capsule));
}

static PyObject *new_encoder(PyObject *module, PyObject *weights_capsule) {
    GicWeights *weights;
    GicEncoder *encoder;
    if (!to_weights(weights_capsule, &weights)) return NULL;
    PyThreadState *state = PyEval_SaveThread();
    const GicStatus status = gic_new_encoder(weights, &encoder);
    PyEval_RestoreThread(state);
    if (status) return raise_status(status, "CheckpointError");
    PyObject *capsule = PyCapsule_New(encoder, ENCODER, free_encoder);
    if (capsule) {
        PyCapsule_SetContext(capsule, Py_NewRef(weights_capsule));
    } else {
        gic_free_encoder(encoder);
    }
    return capsule;
}

PyMethodDef weights_functions[] = {
    {"array_layout", array_layout, METH_O, NULL},
    {"load_weights", load_weights, METH_VARARGS, NULL},
    {"kernels", kernels, METH_O, NULL},
    {"step_code", step_code, METH_VARARGS, NULL},
    {"scans", scans, METH_O, NULL},
    {"new_encoder", new_encoder, METH_O, NULL},
    {0},
};
