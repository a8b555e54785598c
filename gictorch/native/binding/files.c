/* Whole pictures to gic_x files and back, through the library's public interface. */

#include "binding.h"

bool view_raster(PyObject *array, int flags, Py_buffer *view, Raster *raster) {
    if (PyObject_GetBuffer(array, view, flags | PyBUF_STRIDES) != 0) return false;
    if (view->ndim == 3 && view->itemsize == 1 && view->len && view->shape[0] <= INT_MAX &&
        view->shape[1] <= INT_MAX && view->shape[2] <= GIC_RGBA) {
        *raster = (Raster){view->buf, view->strides[0], (int)view->shape[1], (int)view->shape[0],
                           (int)view->shape[2]};
        if ((raster->width == 1 || view->strides[1] == raster->channels) &&
            (raster->channels == 1 || view->strides[2] == 1))
            return true;
    }
    PyBuffer_Release(view);
    PyErr_SetString(PyExc_ValueError, "pixels must be H×W×C uint8, with each row's bytes together");
    return false;
}

static GicPicture *picture_on(const Raster *raster) {
    GicPicture *picture =
        gic_new_picture(raster->width, raster->height, (GicLayout)raster->channels);
    if (picture) {
        picture->pixels = raster->data;
        picture->row_bytes = raster->height > 1 ? raster->row_stride : 0;
    }
    return picture;
}

/* From a tuple of tags with their bodies. */
static bool set_metadata(GicPicture *picture, PyObject *chunks) {
    for (Py_ssize_t i = 0; i < PyTuple_Size(chunks); i++) {
        const char *tag;
        Span body;
        if (!PyArg_ParseTuple(PyTuple_GetItem(chunks, i), "yO&", &tag, to_span, &body))
            return false;
        const GicStatus status = gic_set_metadata(picture, tag, body.data, body.size);
        if (status) return raise_status(status, "ImageError");
    }
    return true;
}

typedef struct {
    Call call; /* first, since it is also the context of the progress */
    PyObject *score;
} Writing;

static double score_picture(void *context, const GicPicture *decoded) {
    Writing *writing = context;
    PyEval_RestoreThread(writing->call.state);
    PyObject *answer = PyObject_CallFunction(
        writing->score, "N",
        copy_out(decoded->pixels, (size_t)(decoded->row_bytes * decoded->height)));
    const double score = answer ? PyFloat_AsDouble(answer) : NAN;
    Py_XDECREF(answer);
    const bool failed = PyErr_Occurred();
    writing->call.state = PyEval_SaveThread();
    return failed ? NAN : score;
}

static PyObject *write_picture(GicWriter *writer, const GicPicture *picture, Writing *writing) {
    Outcome outcome;
    writer->on_progress = report_progress;
    writer->score = score_picture;
    writer->context = writing;
    writing->call.state = PyEval_SaveThread();
    const GicStatus status = gic_write_picture(writer, picture, &outcome.file);
    PyEval_RestoreThread(writing->call.state);
    outcome.quality = writer->written_quality;
    outcome.lowest = writer->lowest_reach;
    outcome.highest = writer->highest_reach;
    return tuple_from(&outcome, status);
}

static PyObject *write_file(PyObject *module, PyObject *arguments) {
    GicWriter *writer = gic_new_writer();
    if (!writer) return PyErr_NoMemory();
    PyObject *array, *chunks, *report, *score, *result = NULL;
    int target, tune, palette;
    Py_buffer view;
    Raster raster;
    if (PyArg_ParseTuple(arguments, "O&OO!(iddiiO)(iipO)", to_encoder, &writer->encoder, &array,
                         &PyTuple_Type, &chunks, &target, &writer->target_value, &writer->quality,
                         &tune, &writer->tile_side, &score, &writer->effort, &writer->threads,
                         &palette, &report) &&
        view_raster(array, 0, &view, &raster)) {
        writer->target = (GicTarget)target;
        writer->tune = (GicTune)tune;
        writer->palette = palette;
        GicPicture *picture = picture_on(&raster);
        if (!picture) {
            PyErr_NoMemory();
        } else if (set_metadata(picture, chunks)) {
            result = write_picture(writer, picture, &(Writing){new_call(report), score});
        }
        gic_free_picture(picture);
        PyBuffer_Release(&view);
    }
    gic_free_writer(writer);
    return result;
}

static PyObject *read_file(PyObject *module, PyObject *arguments) {
    GicWeights *weights;
    PyObject *array, *report;
    Span file;
    int fast, threads;
    Py_buffer view;
    Raster raster;
    if (!PyArg_ParseTuple(arguments, "O&O&OpiO", to_weights, &weights, to_span, &file, &array,
                          &fast, &threads, &report) ||
        !view_raster(array, PyBUF_WRITABLE, &view, &raster))
        return NULL;
    Call call = new_call(report);
    GicReader *reader = gic_new_reader();
    GicPicture *picture = picture_on(&raster);
    GicStatus status = GIC_NO_MEMORY;
    if (reader && picture) {
        reader->weights = weights;
        reader->max_pixels = UINT64_MAX; /* the caller has applied its own limit */
        reader->threads = threads;
        reader->fast = fast;
        reader->ignore_metadata = true;
        reader->on_progress = report_progress;
        reader->context = &call;
        call.state = PyEval_SaveThread();
        status = gic_open_file(reader, file.data, file.size);
        if (!status) status = gic_read_picture(reader, picture);
        PyEval_RestoreThread(call.state);
    }
    gic_free_picture(picture);
    gic_free_reader(reader);
    PyBuffer_Release(&view);
    return status ? raise_status(status, "FormatError") : Py_NewRef(Py_None);
}

PyMethodDef file_functions[] = {
    {"write_file", write_file, METH_VARARGS, NULL},
    {"read_file", read_file, METH_VARARGS, NULL},
    {0},
};
