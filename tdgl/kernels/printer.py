"""Prints the kernel that Firedrake's form compiler makes for one cell as a C function.

That kernel is a plain sequence of assignments in loops of fixed length. Loopy's code generator
serves far more general programs, and takes a hundred times as long for it.

Every cell runs the same arithmetic. So the numbers of several cells can be the lanes of one SIMD
vector, and the function stays as it is but for its types (Sun et al., arXiv:1903.08243).
"""

import math
from collections.abc import Collection, Iterator
from itertools import pairwise
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import loopy
import numpy as np
import pymbolic.primitives as nodes

TYPES = {"float64": "double"} | {
    f"{sign}int{bits}": f"{sign}int{bits}_t" for sign in ("", "u") for bits in (8, 32, 64)
}
_NAMED_ALIKE = "sqrt exp log pow erf sin cos tan sinh cosh tanh asin acos atan atan2"
FUNCTIONS = {"abs": "fabs", "min": "fmin", "max": "fmax"} | {f: f for f in _NAMED_ALIKE.split()}
OPERATORS = {
    nodes.Sum: " + ",
    nodes.Product: " * ",
    nodes.LogicalAnd: " && ",
    nodes.LogicalOr: " || ",
}
LONGEST_UNROLLED = 64

LANES = """
#if defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX__)
#define LANES 4
#else
#define LANES 2
#endif
typedef double lanes __attribute__((vector_size(LANES * sizeof(double))));
#define SPREAD(x) ((lanes){0} + (x))
#define LANEWISE _Pragma("GCC unroll 8") for (int lane = 0; lane < LANES; ++lane)
typedef long long lane_bits __attribute__((vector_size(LANES * sizeof(double))));
#define BITS(x) ((lane_bits)SPREAD(x))
#define TRUTH(x, relation, y) ((lanes)((lane_bits)(SPREAD(x) relation SPREAD(y)) & BITS(1.0)))
static inline lanes lanes_where(lanes test, lanes then, lanes otherwise) {
  lane_bits holds = (lane_bits)(test != SPREAD(0.0));
  return (lanes)((holds & (lane_bits)then) | (~holds & (lane_bits)otherwise)); }
#define UNARY(f) static inline lanes lanes_##f(lanes x) { LANEWISE x[lane] = f(x[lane]); return x; }
#define BINARY(f) static inline lanes lanes_##f(lanes x, lanes y) { \\
  LANEWISE x[lane] = f(x[lane], y[lane]); return x; }
"""
VECTOR_FUNCTIONS = ("exp", "pow")
VECTOR_MATH = Path(__file__).with_name("vector_math.c").read_text()


class Unsupported(Exception):
    """The kernel has something that is left to Loopy, or that does not carry over to vectors."""


def c_type(dtype: Any) -> str:
    if (name := getattr(dtype, "numpy_dtype", dtype).name) not in TYPES:
        raise Unsupported(name)
    return TYPES[name]


class Printer:
    """Prints a Loopy kernel as the function `cell`.

    in_lanes: the positions of the arguments that hold several cells. The others are constants.
    is_unrolled: whether to unroll inner loops, which lets the compiler vectorize the outer ones.
    """

    def __init__(self, kernel: Any, in_lanes: Collection[int] = (), is_unrolled: bool = False):
        self._kernel, self._in_lanes, self._is_unrolled = kernel, in_lanes, is_unrolled
        self._variables = {each.name: each for each in kernel.args} | {**kernel.temporary_variables}
        self._helpers: dict[str, str] = {}
        self._lengths = dict(map(_range_of, (d for d in kernel.domains if d.get_var_dict())))

    def function(self) -> str:
        parameters = ", ".join(
            f"{self._type(each, i in self._in_lanes)} *restrict {each.name}"
            for i, each in enumerate(self._kernel.args)
        )
        body = "\n".join([*self._declarations(), *self._statements()])
        preamble = LANES + "".join(self._helpers.values()) if self._in_lanes else ""
        return f"{preamble}static inline void cell({parameters}) {{\n{body}\n}}\n"

    def _type(self, variable: Any, is_vector: Any) -> str:
        if is_vector and c_type(variable.dtype) != "double":
            raise Unsupported(variable.name)
        return "lanes" if is_vector else c_type(variable.dtype)

    def _declarations(self) -> Iterator[str]:
        for name, each in self._kernel.temporary_variables.items():
            size = f"[{math.prod(each.shape)}]" if each.shape else ""
            if each.initializer is None:
                yield f"{self._type(each, self._in_lanes)} {name}{size};"
            else:
                values = ", ".join(map(_literal, np.ravel(each.initializer).tolist()))
                yield f"static const {c_type(each.dtype)} {name}{size} = {{{values}}};"

    def _statements(self) -> Iterator[str]:
        assignments, open_loops = self._assignments(), list[str]()
        ends = {name: i for i, each in enumerate(assignments) for name in each.within_inames}
        depths = {name: k for order in self._kernel.loop_priority for k, name in enumerate(order)}
        for i, each in enumerate(assignments):
            while open_loops and ends[open_loops[-1]] < i:
                open_loops.pop()
                yield "}"
            new = each.within_inames.difference(open_loops)
            for name in sorted(new, key=lambda name: (-ends[name], depths.get(name, 0), name)):
                length = self._lengths[name]
                if self._is_unrolled and open_loops and length <= LONGEST_UNROLLED:
                    yield f"#pragma GCC unroll {length}"
                open_loops.append(name)
                yield f"for (int {name} = 0; {name} < {length}; ++{name}) {{"
            if each.within_inames != set(open_loops):
                raise Unsupported("loops that overlap")
            value = self._text(each.expression)
            value = f"SPREAD({value})" if self._in_lanes else value
            yield f"{self._text(each.assignee)} = {value};"
        yield "}" * len(open_loops)

    def _assignments(self) -> list[Any]:
        everything = [*self._kernel.instructions]  # A cached list unpickles them as they are read.
        if any(a.id not in b.depends_on for a, b in pairwise(everything)):
            raise Unsupported("statements in no fixed order")
        found = [each for each in everything if getattr(each, "code", None) != ""]
        if any(type(each) is not loopy.Assignment or each.predicates for each in found):
            raise Unsupported("more than assignments")
        return found

    def _text(self, node: Any, is_index: bool = False) -> str:
        """Return an expression in C. Outside of an index, every number is a double."""
        if isinstance(node, Real):
            return str(node) if is_index and isinstance(node, Integral) else _literal(float(node))
        if isinstance(node, nodes.Variable):
            return node.name
        if isinstance(node, nodes.Subscript):
            return self._entry(self._variables[node.aggregate.name], node.index_tuple)
        if type(node) in (nodes.Sum, nodes.Product):
            parts = (self._text(child, is_index) for child in node.children)
            return f"({OPERATORS[type(node)].join(parts)})"
        if is_index:
            raise Unsupported(type(node).__name__)
        if isinstance(node, nodes.Quotient):
            return f"(1.0 * {self._text(node.numerator)} / {self._text(node.denominator)})"
        if isinstance(node, nodes.Call):
            return self._call(node.function.name, [*map(self._text, node.parameters)])
        return self._logic(node)

    def _entry(self, array: Any, indices: tuple) -> str:
        terms = (
            f"{math.prod(array.shape[axis + 1 :])} * {self._text(index, is_index=True)}"
            for axis, index in enumerate(indices)
        )
        is_scalar = not array.shape and array.name in self._kernel.temporary_variables
        return array.name if is_scalar else f"{array.name}[{' + '.join(terms) or 0}]"

    def _call(self, name: str, arguments: list[str]) -> str:
        if name not in FUNCTIONS:
            raise Unsupported(name)
        if name == "pow" and arguments[1] in ("2.0", "3.0", "4.0"):
            return f"({' * '.join(arguments[:1] * int(arguments[1][0]))})"
        if not self._in_lanes:
            return f"{FUNCTIONS[name]}({', '.join(arguments)})"
        name, spread = FUNCTIONS[name], (f"SPREAD({each})" for each in arguments)
        if name in VECTOR_FUNCTIONS:
            self._helpers["vector"] = VECTOR_MATH
            return f"vector_{name}({', '.join(spread)})"
        self._helpers[name] = f"{'UNARY' if len(arguments) == 1 else 'BINARY'}({name})\n"
        return f"lanes_{name}({', '.join(spread)})"

    def _logic(self, node: Any) -> str:
        if self._in_lanes:
            return self._logic_in_lanes(node)
        if isinstance(node, nodes.If):
            return "({} ? {} : {})".format(
                *map(self._text, (node.condition, node.then, node.else_))
            )
        if isinstance(node, nodes.Comparison):
            return f"({self._text(node.left)} {node.operator} {self._text(node.right)})"
        if isinstance(node, nodes.LogicalNot):
            return f"(!{self._text(node.child)})"
        if type(node) in OPERATORS:
            return f"({OPERATORS[type(node)].join(map(self._text, node.children))})"
        raise Unsupported(type(node).__name__)

    def _logic_in_lanes(self, node: Any) -> str:
        """Return logic without branches: a truth is 1.0, and both of two choices are computed."""
        if isinstance(node, nodes.If):
            parts = map(self._text, (node.condition, node.then, node.else_))
            return "lanes_where(SPREAD({}), SPREAD({}), SPREAD({}))".format(*parts)
        if isinstance(node, nodes.Comparison):
            return f"TRUTH({self._text(node.left)}, {node.operator}, {self._text(node.right)})"
        if isinstance(node, nodes.LogicalNot):
            return f"TRUTH({self._text(node.child)}, ==, 0.0)"
        if isinstance(node, nodes.LogicalAnd | nodes.LogicalOr):
            operator = " * " if isinstance(node, nodes.LogicalAnd) else " + "
            return f"TRUTH({operator.join(map(self._text, node.children))}, !=, 0.0)"
        raise Unsupported(type(node).__name__)


def _range_of(domain: Any) -> tuple[str, int]:
    """Return the name and the length of a loop that counts from 0."""
    names, whole = (
        [*domain.get_var_dict()],
        domain.to_set() if hasattr(domain, "to_set") else domain,
    )
    if len(names) > 1 or not whole.dim_min_val(0).is_zero():
        raise Unsupported(str(domain))
    return names[0], whole.dim_max_val(0).to_python() + 1


def _literal(number: float) -> str:
    if not math.isfinite(number):
        return "NAN" if math.isnan(number) else "INFINITY" if number > 0 else "(-INFINITY)"
    return f"({number + 0!r})" if number < 0 else repr(number + 0)
