"""The meaning of a formula's operations, in UFL for forms and in NumPy for checks."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.special
import ufl

_ELEMENTARY = ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "exp", "sqrt")
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SHARED: dict[str, Callable] = {
    "+": operator.add,
    "*": operator.mul,
    "neg": operator.neg,
    "abs": abs,
}

NUMPY: dict[str, Callable] = {
    **_SHARED,
    **{name: getattr(np, name) for name in (*_ELEMENTARY, "tanh", "log", "log10", "sign")},
    **{sign: lambda a, b, test=test: 1.0 * test(a, b) for sign, test in _COMPARISONS.items()},
    "/": np.divide,
    "pow": np.power,
    "ln": np.log,
    "erf": scipy.special.erf,
    "atan2": np.arctan2,
    "hypot": np.hypot,
    "min": np.minimum,
    "max": np.maximum,
    "where": np.where,
}

_SYMBOLIC: dict[str, Callable] = {
    **_SHARED,
    **{name: getattr(ufl, name) for name in (*_ELEMENTARY, "tanh", "ln", "sign", "erf", "atan2")},
    **{
        sign: lambda a, b, test=test: ufl.conditional(test(a, b), 1.0, 0.0)
        for sign, test in _COMPARISONS.items()
    },
    "/": operator.truediv,
    # A whole exponent must stay whole, or a negative base has no power and no derivative.
    "pow": lambda a, b: ufl.as_ufl(a) ** (int(b) if isinstance(b, float) and b % 1 == 0 else b),
    "log": ufl.ln,
    "log10": lambda a: ufl.ln(a) / math.log(10),
    "hypot": lambda a, b: ufl.sqrt(a * a + b * b),
    "min": ufl.min_value,
    "max": ufl.max_value,
    "where": lambda test, a, b: ufl.conditional(ufl.ne(test, 0), a, b),
}


def _folding(name: str) -> Callable:
    """Leave numbers to NumPy, so that both arithmetics agree on them."""

    def operation(*operands: Any) -> Any:
        if all(isinstance(operand, float) for operand in operands):
            return float(NUMPY[name](*operands))
        return _SYMBOLIC[name](*operands)

    return operation


UFL = {name: _folding(name) for name in _SYMBOLIC}
