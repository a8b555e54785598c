/* A tile's request from Python, and how Ctrl-C or another thread stops it. */

#include "binding.h"

#include <time.h>

/* Taking the interpreter's lock more often would slow the encoder beside a busy thread. */
enum { LOOKS_A_SECOND = 10 };

static int64_t present_tick(void) {
    struct timespec now = {0};
    (void)timespec_get(&now, TIME_UTC);
    return now.tv_sec * (int64_t)LOOKS_A_SECOND + now.tv_nsec / (1000000000 / LOOKS_A_SECOND);
}

/* What a signal's handler or the caller's function raises stays set, and ends the call. */
static bool should_stop(void *context) {
    Call *call = context;
    const int64_t tick = present_tick();
    if (tick == call->tick) return false;
    call->tick = tick;
    PyEval_RestoreThread(call->state);
    PyObject *answer = PyErr_CheckSignals() ? NULL : PyObject_CallNoArgs(call->check);
    Py_XDECREF(answer);
    call->state = PyEval_SaveThread();
    return !answer;
}

int to_call(PyObject *tuple, void *address) {
    Call *call = address;
    Request *request = &call->request;
    int palette;
    *call = (Call){.tick = present_tick()};
    if (!PyArg_ParseTuple(tuple, "iipO", &request->effort, &request->threads, &palette,
                          &call->check))
        return 0;
    request->controls = (GicEncodeControls){!palette, should_stop, call};
    return 1;
}
