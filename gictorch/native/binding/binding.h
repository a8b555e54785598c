/* What the parts of the Python binding share. Arrays come in as buffers, and the lock is released
 * for all that takes time. It keeps to the stable ABI, so one wheel serves Python 3.11 and later;
 * only a free-threaded Python needs a build of its own. */

#ifndef GIC_BINDING_H
#define GIC_BINDING_H

#include <Python.h>
#include <math.h>

#include "common/raster.h"
#include "policy/targets.h"
#include "search/encoder.h"

/* Raises MemoryError, or the class of that name in gictorch.errors. Returns null. */
PyObject *raise_status(GicStatus status, const char *error_name);

/* Converters for PyArg_ParseTuple's "O&". */
int to_weights(PyObject *capsule, void *weights);
int to_encoder(PyObject *capsule, void *encoder);

/* Of bytes. A format with "#" would not do: built on Python 3.13, it fails on earlier ones. */
int to_span(PyObject *bytes, void *span);

/* Work that runs without the lock, and takes it now and then to see if it should go on. */
typedef struct {
    PyObject *report; /* takes the share that is done, and raises to stop the work */
    PyThreadState *state;
    int64_t tick;
} Call;

Call new_call(PyObject *report);
GicProgress report_progress; /* whose context is a Call */

typedef struct {
    Call call;
    Watch watch;
    Request request;
} TileCall;

/* From a tuple of effort, threads, whether the palette may be used, and the report. */
int to_tile_call(PyObject *tuple, void *tile_call);

/* Rows may lie apart, as those of a window on a picture do. Release the view after a success. */
bool view_raster(PyObject *array, int flags, Py_buffer *view, Raster *raster);
bool view_pixels(PyObject *array, int flags, Py_buffer *view, Pixels *pixels);

/* And whether the first has that many planes. If not, it raises. */
bool have_one_size(const Pixels *first, const Pixels *second, int planes);

/* Frees the buffer. Null, with an exception, unless the status is good. */
PyObject *bytes_from(Buffer buffer, GicStatus status);

/* Frees the file. Out of reach is no error: its bytes are then empty. */
PyObject *tuple_from(const Outcome *outcome, GicStatus status);

static inline Span span_of(const Py_buffer *view) { return (Span){view->buf, (size_t)view->len}; }

/* A copy that numpy can view and write to. */
static inline PyObject *copy_out(const void *data, size_t size) {
    return PyByteArray_FromStringAndSize(data, (Py_ssize_t)size);
}

/* What training reads of a scan's entry. */
typedef struct {
    int16_t atom, band, log_size, pitch;
} ScanRow;

extern PyMethodDef weights_functions[], coding_functions[], tuning_functions[], tracing_functions[],
    seam_functions[], file_functions[], policy_functions[];

/* False, with an exception, if it fails. */
bool add_constants(PyObject *module);

#endif
