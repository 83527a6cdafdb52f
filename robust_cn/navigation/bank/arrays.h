/* Takes arrays through Python's buffer protocol, and checks their types and shapes.
 *
 * A signature has one word for each argument. Its first letter is the type:
 *
 *     r  an array of doubles that is read        w  one that is written to
 *     i  an array of 64-bit integers             j  one that is written to
 *     f  a Python float                          k  a Python integer
 *
 * Each further character is an axis: a digit is its length, and a lower-case letter is a length
 * that all axes with that letter share. Only the first axis may have gaps between its entries.
 */
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdint.h>
#include <string.h>

#define MAX_ARGUMENTS 16
#define LETTERS 26

typedef Py_ssize_t Index;

typedef struct {
    char *data;
    Index stride; /* bytes, along the first axis */
    double number;
} Argument;

typedef struct {
    Argument at[MAX_ARGUMENTS];
    Py_buffer views[MAX_ARGUMENTS];
    int held;
    Index lengths[LETTERS];
    double *scratch;
} Call;

#define LENGTH(letter) (call->lengths[(letter) - 'a'])
#define ROW(array, index) ((double *)((array).data + (index) * (array).stride))
#define AT(array, index) (*ROW(array, index))
#define INTEGER(array, index) (*(int64_t *)((array).data + (index) * (array).stride))
#define FOR(index, count) for (Index index = 0; index < (count); index++)

/* An operation returns NULL, or the text of a ValueError. */
typedef const char *(*Operation)(Call *);

/* Memory that lasts until the call returns. It can be asked for once. */
static double *scratch(Call *call, Index count)
{
    return call->scratch = PyMem_Calloc((size_t)count + 1, sizeof(double));
}

static const char *check(Call *call, const Py_buffer *view, char type, const char *axes, int count)
{
    const char *format = view->format + (view->format[0] == '=');
    int integers = type == 'i' || type == 'j';
    if (view->itemsize != 8 || !strchr(integers ? "lq" : "d", format[0]) || format[1])
        return integers ? "must hold 64-bit integers" : "must hold doubles";
    if (view->ndim != count)
        return "has the wrong number of axes";
    if (view->len && ((uintptr_t)view->buf % 8 || view->strides[0] % 8))
        return "is not aligned";
    Index packed = 8;
    for (int axis = count - 1; axis >= 0; axis--) {
        Index length = view->shape[axis], wanted = axes[axis] - '0';
        if (axes[axis] >= 'a') {
            if (LENGTH(axes[axis]) < 0)
                LENGTH(axes[axis]) = length;
            wanted = LENGTH(axes[axis]);
        }
        if (length != wanted)
            return "has the wrong shape";
        if (axis && length > 1 && view->len && view->strides[axis] != packed)
            return "has gaps within its rows";
        packed *= length;
    }
    return NULL;
}

static int take(Call *call, const char *word, PyObject *const *objects, Index given)
{
    int index = 0;
    for (; *word && index < given; index++) {
        int axes = (int)strcspn(word, " ") - 1;
        Argument *argument = &call->at[index];
        if (*word == 'f' || *word == 'k') {
            argument->number = *word == 'f' ? PyFloat_AsDouble(objects[index])
                                            : (double)PyLong_AsLong(objects[index]);
            if (PyErr_Occurred())
                return -1;
        } else {
            Py_buffer *view = &call->views[call->held];
            int flags = *word == 'w' || *word == 'j' ? PyBUF_RECORDS : PyBUF_RECORDS_RO;
            if (PyObject_GetBuffer(objects[index], view, flags))
                return -1;
            call->held++;
            const char *problem = check(call, view, *word, word + 1, axes);
            if (problem) {
                PyErr_Format(PyExc_ValueError, "argument %d %s", index + 1, problem);
                return -1;
            }
            argument->data = view->buf;
            argument->stride = view->strides[0];
        }
        word += axes + 1 + (word[axes + 1] == ' ');
    }
    if (*word || index < given) {
        PyErr_SetString(PyExc_TypeError, "wrong number of arguments");
        return -1;
    }
    return 0;
}

static const char NO_MEMORY[] = "out of memory";

static PyObject *run(Operation operation, const char *signature, PyObject *const *objects,
                     Index given)
{
    Call call;
    call.held = 0;
    call.scratch = NULL;
    FOR(letter, LETTERS) call.lengths[letter] = -1;
    int failed = take(&call, signature, objects, given);
    const char *problem = failed ? NULL : operation(&call);
    if (problem)
        PyErr_SetString(problem == NO_MEMORY ? PyExc_MemoryError : PyExc_ValueError, problem);
    while (call.held)
        PyBuffer_Release(&call.views[--call.held]);
    PyMem_Free(call.scratch);
    if (failed || problem)
        return NULL;
    Py_RETURN_NONE;
}

/* Defines the function `name` of the module. Its body follows, and reads `call`. */
#define OPERATION(name, signature)                                                                \
    static const char *name##_body(Call *call);                                                   \
    static PyObject *name##_entry(PyObject *module, PyObject *const *objects, Index given)        \
    {                                                                                             \
        (void)module;                                                                             \
        return run(name##_body, signature, objects, given);                                       \
    }                                                                                             \
    static const char *name##_body(Call *call)

#define ENTRY(name) {#name, (PyCFunction)(void (*)(void))name##_entry, METH_FASTCALL, NULL}
