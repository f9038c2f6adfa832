/* What the C routines share. Python's stable interface is declared here, so it needs no header. */
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef struct object object;
typedef struct {
  void *buf;
  object *obj;
  ptrdiff_t len, itemsize;
  int readonly, ndim;
  void *others[5];
} Buffer;
typedef struct {
  const char *name;
  void *function;
  int flags;
  const char *doc;
} Method;
enum { WRITABLE = 0x1, CONTIGUOUS = 0x38, FASTCALL = 0x80 };

extern object *PyExc_TypeError;
extern char _Py_NoneStruct;
int PyObject_GetBuffer(object *, Buffer *, int);
void PyBuffer_Release(Buffer *), Py_DecRef(object *), PyErr_SetString(object *, const char *);
double PyFloat_AsDouble(object *);
long PyLong_AsLong(object *);
object *PyErr_Occurred(void), *PyFloat_FromDouble(double), *PyLong_FromLong(long);
object *PyObject_CallFunction(object *, const char *, ...), *Py_BuildValue(const char *, ...);
object *PyCMethod_New(Method *, object *, object *, void *);
const char *PyCapsule_GetName(object *);
void *PyCapsule_GetPointer(object *, const char *);

static inline object *or_null(object *given) {
  return given == (object *) &_Py_NoneStruct ? NULL : given;
}

/* Return an array's memory and count its items, or set an exception. Complex numbers are pairs. */
static __attribute__((noinline)) void *items(object *array, long size, int flags, long *count) {
  Buffer view;
  *count = 0;
  if (!or_null(array) || PyErr_Occurred() || PyObject_GetBuffer(array, &view, flags)) return NULL;
  if (view.itemsize != size && view.itemsize != 16) PyErr_SetString(PyExc_TypeError, "wrong dtype");
  *count = view.len / size;
  PyBuffer_Release(&view);
  return view.buf;
}

/* Return the sum over all ranks, by a Python function. One rank needs none. */
static inline double summed(object *allreduce, double value) {
  object *sum =
      allreduce && !PyErr_Occurred() ? PyObject_CallFunction(allreduce, "d", value) : NULL;
  if (sum) value = PyFloat_AsDouble(sum), Py_DecRef(sum);
  return value;
}

typedef struct {
  double re, im;
} Complex;

static inline Complex product(Complex a, Complex b) {
  return (Complex) {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

static inline Complex conjugate(Complex a) { return (Complex) {a.re, -a.im}; }

/* Return exp(i angle) to rounding, in a way that vectorizes: Taylor's series at a quarter of it. */
static inline Complex unit_number(double angle) {
  double turns = angle / (2 * M_PI), x = (turns - rint(turns)) * (M_PI / 2), c = 1, s = 1;
#pragma GCC unroll 8
  for (int k = 16; k > 0; k -= 2) {
    c = 1 - c * (x * x) * (1.0 / (k * (k - 1)));
    s = 1 - s * (x * x) * (1.0 / (k * (k + 1)));
  }
  Complex quarter = {c, s * x}, half = product(quarter, quarter);
  return product(half, half);
}
