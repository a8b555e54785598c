/* The core's rules for hidden colour, patterns and targets, which Python's codecs follow too. */

#include "binding.h"
#include "policy/hidden.h"
#include "policy/patterns.h"

static PyObject *fill_hidden(PyObject *module, PyObject *array) {
    Py_buffer view;
    Raster raster;
    if (!view_raster(array, PyBUF_WRITABLE, &view, &raster)) return NULL;
    Watch unheard = new_watch(NULL, NULL);
    PyThreadState *state = PyEval_SaveThread();
    const GicStatus status = gic_fill_hidden(&raster, &unheard);
    PyEval_RestoreThread(state);
    PyBuffer_Release(&view);
    return status ? raise_status(status, "ImageError") : Py_NewRef(Py_None);
}

static PyObject *is_pattern(PyObject *module, PyObject *array) {
    Py_buffer view;
    Raster raster;
    if (!view_raster(array, 0, &view, &raster)) return NULL;
    const bool answer = gic_is_pattern(&raster);
    PyBuffer_Release(&view);
    return PyBool_FromLong(answer);
}

static PyObject *nominal_quality(PyObject *module, PyObject *arguments) {
    double bpp;
    return PyArg_ParseTuple(arguments, "d", &bpp) ? PyFloat_FromDouble(gic_nominal_quality(bpp))
                                                  : NULL;
}

/* They run with the lock, and what they raise ends the search. */
typedef struct {
    PyObject *make, *measure;
} Functions;

static GicStatus make(void *context, double quality, Buffer *file) {
    PyObject *data = PyObject_CallFunction(((Functions *)context)->make, "d", quality);
    Span bytes;
    const bool made = data && to_span(data, &bytes);
    if (made) append(file, bytes.data, bytes.size);
    Py_XDECREF(data);
    return !made ? GIC_STOPPED : file->failed ? GIC_NO_MEMORY : GIC_OK;
}

static GicStatus measure(void *context, Span file, GicTarget kind, double *value) {
    PyObject *answer = PyObject_CallFunction(
        ((Functions *)context)->measure, "Ni",
        PyBytes_FromStringAndSize((const char *)file.data, (Py_ssize_t)file.size), (int)kind);
    if (answer) *value = PyFloat_AsDouble(answer);
    Py_XDECREF(answer);
    return PyErr_Occurred() ? GIC_STOPPED : GIC_OK;
}

PyObject *tuple_from(const Outcome *outcome, GicStatus status) {
    if (status && status != GIC_OUT_OF_REACH) return raise_status(status, "OptionError");
    PyObject *data =
        PyBytes_FromStringAndSize((char *)outcome->file.data, (Py_ssize_t)outcome->file.size);
    gic_free(outcome->file.data);
    return Py_BuildValue("Nddd", data, outcome->quality, outcome->lowest, outcome->highest);
}

static PyObject *meet_aim(PyObject *module, PyObject *arguments) {
    Functions functions;
    Aim aim;
    int target, ladder;
    if (!PyArg_ParseTuple(arguments, "OOidddi", &functions.make, &functions.measure, &target,
                          &aim.value, &aim.start, &aim.area, &ladder))
        return NULL;
    if (!is_valid_quality(aim.start)) return raise_status(GIC_BAD_ARGUMENT, "OptionError");
    aim.target = (GicTarget)target;
    aim.ladder = (Ladder)ladder;
    Outcome outcome;
    const GicStatus status = gic_meet_aim(&(Maker){make, measure, &functions}, &aim, &outcome);
    return tuple_from(&outcome, status);
}

PyMethodDef policy_functions[] = {
    {"fill_hidden", fill_hidden, METH_O, NULL},
    {"is_pattern", is_pattern, METH_O, NULL},
    {"nominal_quality", nominal_quality, METH_VARARGS, NULL},
    {"meet_aim", meet_aim, METH_VARARGS, NULL},
    {0},
};
