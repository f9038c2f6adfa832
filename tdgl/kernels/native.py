"""Makes the functions of a C file callable from Python, at the cost of a built-in function.

On a small mesh a step is hundreds of operations on short arrays, and NumPy spends more on each call
than on its arithmetic. Such operations are written in C, in a file beside the module that uses it.
"""

import ctypes
import re
from collections.abc import Callable
from pathlib import Path

from tdgl.kernels.compiler import Library

# A value that is not finite must stay so, and no name of the process may replace one of ours.
FLAGS = "-O3", "-fno-finite-math-only", "-fvisibility=hidden"
_FUNCTION = re.compile(r"^(void|long|double) (\w+)\(([^)]*)\) \{", re.MULTILINE)
_RESULTS = {
    "void": '{}, Py_BuildValue("")',
    "long": "PyLong_FromLong({})",
    "double": "PyFloat_FromDouble({})",
}


class Routines:
    """Has the functions of a C file that are not static as attributes, and compiles at first use.

    A parameter is a long, a double, an `object *`, or a pointer, which takes a contiguous array or
    None. A long that is named n_x is not passed: it is the length of the array x.
    """

    def __init__(self, module_file: str, **macros: object) -> None:
        self._source = Path(module_file).with_suffix(".c")
        self._flags = [*FLAGS, *(f"-D{name}={value}" for name, value in macros.items())]

    def __getattr__(self, name: str) -> Callable:
        if name.startswith("_"):
            raise AttributeError(name)
        code = Path(__file__).with_suffix(".h").read_text() + self._source.read_text()
        found = _FUNCTION.findall(code)
        library = Library(code, lambda: code + "".join(_binding(*f) for f in found), self._flags)
        loaded = ctypes.PyDLL(library.path)
        for _, own, _ in found:
            (bind := loaded[f"bind_{own}"]).restype = ctypes.py_object
            setattr(self, own, bind())
        return object.__getattribute__(self, name)


def _binding(result: str, name: str, parameters: str) -> str:
    """Return C code that converts Python's arguments for a function, and calls it."""
    lines, names, count = [], [], 0
    for parameter in parameters.split(","):
        *words, own = parameter.replace("restrict", "").replace("*", " * ").split()
        kind, given = " ".join(words), f"given_[{count}]"
        names.append(own)
        if own.startswith("n_"):
            continue
        count += 1
        if "*" in kind and kind != "object *":
            flags = "CONTIGUOUS" if "const" in kind else "CONTIGUOUS | WRITABLE"
            value = f"items({given}, sizeof *{own}, {flags}, &n_{own})"
            lines.append(f"long n_{own}; {kind} {own} = {value};")
        else:
            convert = {"long": "PyLong_AsLong", "double": "PyFloat_AsDouble"}.get(kind, "or_null")
            lines.append(f"{kind} {own} = {convert}({given});")
    return f"""
static object *call_{name}(object *self_, object **given_, ptrdiff_t count_) {{
  if (count_ != {count}) return PyErr_SetString(PyExc_TypeError, "{name} takes {count}"), NULL;
  {" ".join(lines)}
  if (PyErr_Occurred()) return NULL;
  object *result_ = ({_RESULTS[result].format(f"{name}({', '.join(names)})")});
  return PyErr_Occurred() ? Py_DecRef(result_), NULL : result_;
}}
__attribute__((visibility("default"))) object *bind_{name}(void) {{
  static Method method = {{"{name}", call_{name}, FASTCALL}};
  return PyCMethod_New(&method, NULL, NULL, NULL);
}}
"""
