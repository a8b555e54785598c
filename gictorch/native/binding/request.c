/* Work that runs without the interpreter's lock, and how Ctrl-C or another thread stops it. */

#include "binding.h"

#include <time.h>

/* Taking the interpreter's lock more often would slow the codec beside a busy thread. */
enum { LOOKS_A_SECOND = 10 };

static int64_t present_tick(void) {
    struct timespec now = {0};
    (void)timespec_get(&now, TIME_UTC);
    return now.tv_sec * (int64_t)LOOKS_A_SECOND + now.tv_nsec / (1000000000 / LOOKS_A_SECOND);
}

Call new_call(PyObject *report) { return (Call){.report = report, .tick = present_tick()}; }

/* What a signal's handler or the caller's function raises stays set, and ends the call. */
bool report_progress(void *context, double done) {
    Call *call = context;
    const int64_t tick = present_tick();
    if (tick == call->tick && done < 1) return true;
    call->tick = tick;
    PyEval_RestoreThread(call->state);
    PyObject *answer = PyErr_CheckSignals() ? NULL : PyObject_CallFunction(call->report, "d", done);
    Py_XDECREF(answer);
    call->state = PyEval_SaveThread();
    return answer;
}

int to_tile_call(PyObject *tuple, void *address) {
    TileCall *own = address;
    int effort, threads, palette;
    PyObject *report;
    if (!PyArg_ParseTuple(tuple, "iipO", &effort, &threads, &palette, &report)) return 0;
    own->call = new_call(report);
    own->watch = new_watch(report_progress, &own->call);
    own->request = (Request){effort, threads, palette, &own->watch};
    return 1;
}
