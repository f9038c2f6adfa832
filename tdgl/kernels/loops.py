"""The C loop over cells or facets that gathers a kernel's input, calls it and scatters its output.

It does what PyOP2's own loop does, with one difference: every argument has its own maps.
"""

import contextlib
from typing import Any

from tdgl.kernels.printer import Printer, Unsupported, c_type
from tdgl.support.internals import Argument, Loop

HEADERS = "#include <math.h>\n#include <stdint.h>\n"
# Reading petsc.h takes longer than compiling most kernels.
_INSERTION = "int MatSetValues{}Local(void *, idx, const idx *, idx, const idx *, double *, int);"


def loop_code(loop: Loop, is_hot: bool) -> str:
    """Return the function `loop(start, end, [subset,] each argument's data and then its maps)`.

    A loop that `is_hot` runs at every step, and is worth more of the compiler's time.
    """
    if is_hot and all(each.kind != "matrix" for each in loop.arguments):
        in_lanes = [i for i, each in enumerate(loop.arguments) if each.kind != "constant"]
        with contextlib.suppress(Unsupported):
            return _code(
                loop, Printer(loop.kernel, in_lanes, is_unrolled=True).function(), is_batched=True
            )
    return _code(loop, Printer(loop.kernel, is_unrolled=is_hot).function(), is_batched=False)


def _code(loop: Loop, cell: str, is_batched: bool) -> str:
    parameters = ["idx start", "idx end", *["const idx *subset"] * loop.has_subset]
    buffers, zeros, gather, scatter, passed = (list[str]() for _ in range(5))
    for i, each in enumerate(loop.arguments):
        kind = c_type(each.dtype)
        parameters.append(f"{'void' if each.kind == 'matrix' else kind} *data{i}")
        parameters += [f"const idx *restrict map{i}_{k}" for k in range(len(each.arities))]
        passed.append(f"data{i}" if each.kind == "constant" else f"local{i}")
        if each.kind != "constant":
            buffers.append(f"{'lanes' if is_batched else kind} local{i}[{each.size}];")
            before, after = _transfers(each, i, "[lane]" * is_batched, loop.insert_modes)
            (gather if each.access == "READ" else zeros).append(before)
            scatter.append(after)
    entity = "subset[{}]" if loop.has_subset else "{}"
    width, lines = "LANES" if is_batched else "1", "\n".join
    return f"""{HEADERS}typedef {c_type(loop.index_type)} idx;
{_INSERTION.format("")}
{_INSERTION.format("Blocked")}
{cell}
void loop({", ".join(parameters)}) {{
  {lines(buffers)}
  for (idx first = start; first < end; first += {width}) {{
    {lines(zeros)}
    for (int lane = 0; lane < {width}; ++lane) {{
      const long n = {entity.format("first + lane < end ? first + lane : first")};
      {lines(gather)}
    }}
    cell({", ".join(passed)});
    for (int lane = 0; lane < {width} && first + lane < end; ++lane) {{
      const long n = {entity.format("first + lane")};
      {lines(scatter)}
    }}
  }}
}}
"""


def _transfers(argument: Argument, i: int, lane: str, modes: Any) -> tuple[str, str]:
    """Return the statements that fill an argument's buffer, and those that store it."""
    zero = f"__builtin_memset(local{i}, 0, sizeof local{i});"
    if argument.kind == "matrix":
        return zero, _insertion(argument, i, modes[argument.access])
    (count,), (width,) = argument.arities or (1,), argument.widths
    node = f"map{i}_0[{count} * n + k]" if argument.arities else "n"
    entry = f"{argument.stride} * (long) {node} + {argument.offset} + c"
    stored = f"data{i}[{'c' if argument.kind == 'total' else entry}]"
    # At the lowest orders, these loops take longer than the kernel unless they are unrolled.
    nodes, values = (f'_Pragma("GCC unroll {n}")' * (bool(lane) and n <= 6) for n in (count, width))
    each = f"{nodes} for (int k = 0; k < {count}; ++k) {values} for (int c = 0; c < {width}; ++c)"
    local = f"local{i}[{width} * k + c]{lane}"
    if argument.access == "READ":
        return f"{each} {local} = {stored};", ""
    return zero, f"{each} {stored} {'+=' if argument.access == 'INC' else '='} {local};"


def _insertion(matrix: Argument, i: int, mode: int) -> str:
    sides = list(enumerate(zip(matrix.arities, matrix.widths, strict=True)))
    if not matrix.is_by_entry:
        rows, columns = (f"{count}, map{i}_{k} + {count} * n" for k, (count, _) in sides)
        return f"MatSetValuesBlockedLocal(data{i}, {rows}, {columns}, local{i}, {mode});"
    numbering = "".join(
        f"idx side{k}[{count * width}]; for (int k = 0; k < {count * width}; ++k) "
        f"side{k}[k] = {width} * map{i}_{k}[{count} * n + k / {width}] + k % {width};\n"
        for k, (count, width) in sides
    )
    rows, columns = (f"{count * width}, side{k}" for k, (count, width) in sides)
    return f"{{ {numbering} MatSetValuesLocal(data{i}, {rows}, {columns}, local{i}, {mode}); }}"
