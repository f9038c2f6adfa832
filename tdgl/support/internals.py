"""All that tdgl uses of Firedrake and PyOP2 beyond their documented interface.

A new release may change any of it. Then `tests/support/test_internals.py` says which part broke.
"""

import contextlib
import importlib
import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

# What a use of a changed interface raises.
CHANGED = ImportError, AttributeError, TypeError, KeyError


def kept_assembler(form: Any, **options: Any) -> Any:
    """Return Firedrake's assembler of a form, which has preprocessed it once and for all."""
    # The package's attribute of this name is the function, and not the module.
    return importlib.import_module("firedrake.assemble").get_assembler(form, **options)


def vector_and_loops(form: Any) -> tuple[Any, list]:
    """Return a linear form's vector, and the loops that add to it and own their kernels' data."""
    kept = kept_assembler(form)
    vector = kept.allocate()
    return vector, kept.parloops(vector)


def halo_exchanges(loop: Any) -> tuple[list[Callable], list[Callable]]:
    """Return what must be called before a loop's kernel on several ranks, and what after it."""
    before = [loop.global_to_local_begin, loop.global_to_local_end]
    return before, [loop.local_to_global_begin, loop.local_to_global_end]


class Argument(NamedTuple):
    """What a loop passes to its kernel.

    kind: "array", "matrix", "constant", or "total" for a sum over the loop.
    access: "READ", "WRITE" or "INC".
    arities, widths: the nodes of an entity and the values of a node; a matrix has two of each.
    stride, offset: of a node's values in the array.
    is_by_entry: whether a matrix takes single entries, and not the blocks of its nodes.
    """

    kind: str
    access: str
    dtype: Any
    arities: tuple[int, ...]
    widths: tuple[int, ...]
    stride: int = 0
    offset: int = 0
    is_by_entry: bool = False

    @property
    def size(self) -> int:
        return math.prod(self.arities + self.widths)


class Loop(NamedTuple):
    """A loop of a Loopy kernel over cells or facets.

    pointer_order: picks from PyOP2's pointers any subset, and each argument's data and maps.
    insert_modes: PETSc's code for each access to a matrix.
    """

    kernel: Any
    arguments: list[Argument]
    has_subset: bool
    pointer_order: list[int]
    index_type: Any
    insert_modes: dict[str, int]


def key_of(kernel: Any) -> tuple:
    return kernel.cache_key


def described(kernel: Any) -> Loop | None:
    """Return a PyOP2 global kernel as plain data, if it is a usual one of the form compiler."""
    from petsc4py import PETSc
    from pyop2.local_kernel import LoopyLocalKernel

    local, subset = kernel.local_kernel, int(kernel._subset)
    is_usual = isinstance(local, LoopyLocalKernel) and local.requires_zeroed_output_arguments
    if not is_usual or kernel._extruded or len(local.code.callables_table) > 1:
        return None
    arguments, order, maps = [], [0] * subset, dict[Any, int]()
    for i, (own, given) in enumerate(kernel.zipped_arguments):
        if (argument := _argument(own, given)) is None:
            return None
        arguments.append(argument)
        first_map = subset + len(kernel.arguments)
        order += [subset + i, *(first_map + maps.setdefault(m, len(maps)) for m in given.maps)]
    modes = {"INC": int(PETSc.InsertMode.ADD_VALUES), "WRITE": int(PETSc.InsertMode.INSERT_VALUES)}
    index_type = np.dtype(PETSc.IntType)
    return Loop(local.code[local.name], arguments, bool(subset), order, index_type, modes)


def _argument(own: Any, given: Any) -> Argument | None:
    from pyop2 import global_kernel as kinds

    access, dtype = own.access.name, own.dtype
    if access not in ("READ", "WRITE", "INC"):
        return None
    if any(type(each) is not kinds.MapKernelArg for each in given.maps):
        return None
    arities = tuple(each.arity for each in given.maps)
    if type(given) is kinds.MatKernelArg:
        return Argument(
            "matrix", access, dtype, arities, given.dims[0][0], is_by_entry=given.unroll
        )
    if type(given) is kinds.GlobalKernelArg and not given.double and access != "WRITE":
        kind = "constant" if access == "READ" else "total"
        return Argument(kind, access, dtype, (), (math.prod(given.dim),))
    if type(given) is not kinds.DatKernelArg or not (arities or access == "READ"):
        return None
    stride = math.prod(given.dim)
    if given.index is None:
        return Argument("array", access, dtype, arities, (stride,), stride)
    offset = int(np.ravel_multi_index(given.index, given.dim))
    return Argument("array", access, dtype, arities, (1,), stride, offset)


def offer_loops_to(compiled: Callable[[Any], Callable | None]) -> None:
    """Have PyOP2 ask `compiled` for the function of each global kernel, before it makes its own."""
    from pyop2 import global_kernel

    usual = global_kernel.compile_global_kernel

    def offered(kernel: Any, comm: Any) -> Callable:
        with contextlib.suppress(*CHANGED):
            if function := compiled(kernel):
                return function
        return usual(kernel, comm)

    global_kernel.compile_global_kernel = offered


def compiler_settings() -> tuple[str, str]:
    """Return the folder of PyOP2's cache, and text that tells its compiler's settings apart."""
    from petsc4py import PETSc
    from pyop2.configuration import configuration

    own = [configuration[name] for name in ("cflags", "ldflags", "debug")]
    return configuration["cache_dir"], str([PETSc.__file__, PETSc.Sys.getVersion(), *own])


def compiler_command(flags: Sequence[str], with_petsc: bool) -> tuple[list[str], list[str]]:
    """Return PyOP2's command for a shared library: what precedes the files, and what follows."""
    import petsctools

    compiler, libraries = _compiler(), ["-lm"]
    if with_petsc:
        prefixes = "-L", "-Wl,-rpath,"
        libraries += [
            d for p in prefixes for d in petsctools.get_petsc_dirs(prefix=p, subdir="lib")
        ]
        libraries.append("-lpetsc")
    return [compiler.cc, *compiler.cflags, *flags, "-w", "-pipe"], [*compiler.ldflags, *libraries]


@cache
def _compiler() -> Any:
    import petsctools
    from mpi4py import MPI
    from pyop2 import compilation

    usual = petsctools.get_petscvariables()["CC"]
    kind = compilation._compiler or compilation.sniff_compiler(usual, MPI.COMM_SELF)
    return kind((), (), debug=compilation.configuration["debug"])


def loop_pointers(loop: Any) -> tuple:
    """Return the arguments with which PyOP2 would run a loop over all of this rank's entities."""
    return 0, loop.iterset.size, *loop.arglist


def position_of(function: Any, loop: Any) -> int | None:
    """Return which of a loop's arguments is that function, if any."""
    return next((i for i, each in enumerate(loop.arguments) if each.data is function.dat), None)


def entity_nodes(loop: Any, position: int) -> np.ndarray:
    """Return an argument's nodes in each of this rank's cells or facets."""
    return loop.arguments[position].map_.values


def plex(cells: Any, points: Any, comm: Any) -> Any:
    """Return PETSc's mesh of the first rank's simplices."""
    from firedrake.mesh import plex_from_cell_list

    return plex_from_cell_list(points.shape[1], cells, points, comm)


def some_cells(mesh: Any, numbers: Any) -> Any:
    """Return a `subdomain_data` that limits an integral to these cells of this rank."""
    from pyop2 import op2

    return op2.Subset(mesh.cell_set, numbers)


# Earlier releases rewrote PyOP2's C code with these two, and programs may still call them.


def c_code(loop: Any) -> str:
    from pyop2.global_kernel import _generate_code_from_global_kernel

    return _generate_code_from_global_kernel(loop.global_kernel, loop.comm)


def compiled_loop(loop: Any, code: str, flags: str) -> Callable[[], None]:
    """Return the loop over this rank's cells with other C code. `flags` outrank all others."""
    from pyop2.compilation import load
    from pyop2.configuration import configuration

    kernel, usual = loop.global_kernel, configuration["cflags"]
    configuration["cflags"] = f"{usual} {flags}"
    try:
        library = load(code, "c", cppargs=kernel._cppargs, ldargs=kernel._ldargs, comm=loop.comm)
    finally:
        configuration["cflags"] = usual
    function = getattr(library, kernel.name)
    function.argtypes = kernel.argtypes
    arguments = 0, loop.iterset.size, *loop.arglist
    return lambda: function(*arguments)
