/* The seams between tiles, whichever codec made them. */

#include "binding.h"

#include "file/seams.h"

static PyObject *mark_seams(PyObject *module, PyObject *arguments) {
    PyObject *array;
    int y, x;
    double quality;
    Py_buffer view;
    Pixels pixels;
    if (!PyArg_ParseTuple(arguments, "O(ii)d", &array, &y, &x, &quality) ||
        !view_pixels(array, PyBUF_STRIDES, &view, &pixels))
        return NULL;
    Buffer marks = {0};
    gic_mark_seams((Window){y, x, pixels.size}, &pixels, quality, &marks);
    PyBuffer_Release(&view);
    return bytes_from(marks, GIC_OK);
}

static PyObject *mend_seams(PyObject *module, PyObject *arguments) {
    PyObject *old_array, *new_array;
    int y, x;
    Py_buffer marks_view, old_view = {0}, new_view = {0};
    Pixels pasted, fresh;
    if (!PyArg_ParseTuple(arguments, "y*O(ii)O", &marks_view, &old_array, &y, &x, &new_array))
        return NULL;
    const bool ready =
        view_pixels(old_array, PyBUF_STRIDES, &old_view, &pasted) &&
        view_pixels(new_array, PyBUF_C_CONTIGUOUS | PyBUF_WRITABLE, &new_view, &fresh) &&
        have_one_size(&pasted, &fresh, fresh.size.planes);
    Span marks = span_of(&marks_view);
    if (ready) gic_mend_seams(&marks, (Window){y, x, fresh.size}, &pasted, new_view.buf);
    const size_t used = (size_t)marks_view.len - marks.size;
    PyBuffer_Release(&new_view);
    PyBuffer_Release(&old_view);
    PyBuffer_Release(&marks_view);
    return ready ? PyLong_FromSize_t(used) : NULL;
}

PyMethodDef seam_functions[] = {
    {"mark_seams", mark_seams, METH_VARARGS, NULL},
    {"mend_seams", mend_seams, METH_VARARGS, NULL},
    {0},
};
