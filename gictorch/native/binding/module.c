#include "binding.h"

PyObject *raise_status(GicStatus status, const char *error_name) {
    if (status == GIC_STOPPED) return NULL; /* what stopped it has raised */
    if (status == GIC_NO_MEMORY) return PyErr_NoMemory();
    PyObject *errors = PyImport_ImportModule("gictorch.errors");
    PyObject *error = errors ? PyObject_GetAttrString(errors, error_name) : NULL;
    if (error) PyErr_SetString(error, gic_status_text(status));
    Py_XDECREF(error);
    Py_XDECREF(errors);
    return NULL;
}

PyMODINIT_FUNC PyInit__core(void) {
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "gictorch.native._core"};
    PyObject *module = PyModule_Create(&definition);
    if (module && add_constants(module) && PyModule_AddFunctions(module, weights_functions) == 0 &&
        PyModule_AddFunctions(module, coding_functions) == 0 &&
        PyModule_AddFunctions(module, tuning_functions) == 0 &&
        PyModule_AddFunctions(module, seam_functions) == 0 &&
        PyModule_AddFunctions(module, tracing_functions) == 0)
        return module;
    Py_XDECREF(module);
    return NULL;
}
