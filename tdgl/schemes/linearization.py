"""One step of Newton's method, in the place of terms that are not linear."""

import ufl
from firedrake import Function, derivative
from ufl.algorithms import expand_derivatives


def linearized(form: ufl.Form, unknown: Function, about: Function) -> ufl.Form:
    """It errs by (unknown − about)², so it keeps the order of BDF2."""
    value, slope = (
        ufl.replace(expand_derivatives(each), {unknown: about})
        for each in (form, derivative(form, unknown))
    )
    return value + ufl.action(slope, unknown) - ufl.action(slope, about)
