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
    PyMethodDef *const tables[] = {weights_functions, coding_functions,  tuning_functions,
                                   seam_functions,    tracing_functions, file_functions,
                                   policy_functions};
    PyObject *module = PyModule_Create(&definition);
    bool is_whole = module && add_constants(module);
    for (int i = 0; is_whole && i < COUNT_OF(tables); i++)
        is_whole = PyModule_AddFunctions(module, tables[i]) == 0;
#ifdef Py_GIL_DISABLED
    is_whole = is_whole && PyUnstable_Module_SetGIL(module, Py_MOD_GIL_NOT_USED) == 0;
#endif
    if (!is_whole) Py_CLEAR(module);
    return module;
}
