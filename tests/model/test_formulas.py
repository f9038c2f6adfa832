import contextlib
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tdgl
from tdgl.inputs import arithmetic
from tdgl.support import formulas

X, T = 0.7, 2.0
VALUES = {
    "2 + 3 * 4": 14,
    "2 ^ 3 ^ 2": 512,
    "2 * x ** 2": 0.98,
    "2 * x ^ 2 + 1": 1.98,
    "-x ^ 2": -0.49,
    "(x - 1) ^ 3": -0.027,
    "2 ^ -1": 0.5,
    "8 / 4 / 2 * x": 0.7,
    "1 - 2 - 3": -4,
    "3.5 * min(t / 5, 1)": 1.4,
    "max(x, t, 1.5)": 2,
    "SIN(Pi / 2) + .5e1": 6,
    "where(x < 1, 3, 4) + (t >= 3)": 3,
    "hypot(3 * x, 4 * x)": 3.5,
    "atan2(x, x)": math.pi / 4,
    "log(e) + log10(99.3 + x) + abs(-x)": 3.7,
    "2 × π − 1": 2 * math.pi - 1,
}


def value(text):
    with np.errstate(all="ignore"):
        return formulas.parse(text, ["x", "t"]).evaluate({"x": X, "t": T}, arithmetic.NUMPY)


@pytest.mark.parametrize(("text", "expected"), VALUES.items())
def test_numbers_and_forms_get_the_same_value(text, expected):
    assert value(text) == pytest.approx(expected)
    problem = tdgl.Problem(tdgl.meshes.rectangle(cells=1), 1, epsilon=text)
    problem.time.assign(T)
    assert float(problem.epsilon.expression((X, 0.0))) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "unknown name '__import__' at position 1"),
        ("x.real", "at position 2"),
        ("1 + sinn(x)", "position 5.*did you mean 'sin'"),
        ("2 x", "position 3.*needs a \\*"),
        ("3,5 * t", "decimal comma at position 2"),
        ("sin(0,5)", "decimal comma"),
        ("(1 + x", "expected '\\)'"),
        ("x[0]", "position 2"),
        ("", "unexpected end"),
        ("1e999", "too large"),
        ("(" * 50 + "x" + ")" * 50, "levels of nesting"),
        ("x+" * 6000 + "x", "the limit is 10000"),
    ],
    ids=lambda text: text[:20],
)
def test_anything_else_is_refused_with_its_position(text, message):
    with pytest.raises(tdgl.InputError, match=message):
        value(text)


def test_a_long_sum_is_no_deep_tree():
    assert value("+".join(["x"] * 4000)) == pytest.approx(2800)


@pytest.mark.parametrize("text", ["1 / x", "sqrt(x - 0.5)", "log(0)", "1 / (t - 1)", "9^9^9"])
def test_a_formula_that_is_not_finite_is_refused_before_the_run(text):
    with pytest.raises(tdgl.InputError, match="not finite"):
        tdgl.simulate(tdgl.Problem(tdgl.meshes.rectangle(cells=2), 1, text), end=1, step=0.5)


def combined(parts):
    binary = st.tuples(parts, st.sampled_from("+-*"), parts).map(" ".join)
    return (
        binary
        | parts.map("({})".format)
        | parts.map("-({})**2".format)
        | parts.map("sin({})".format)
    )


@given(st.recursive(st.sampled_from(["x", "t", "2", "0.5", "pi"]), combined, max_leaves=8))
def test_precedence_is_pythons(text):
    expected = eval(text, {"x": X, "t": T, "pi": math.pi, "sin": math.sin})
    assert value(text) == pytest.approx(expected, rel=1e-6, abs=1e-6)
    assert value(text.replace("**", "^")) == value(text)


@given(st.text("xt12.,e+-*/^()<>= sinmax_'[]π\n") | st.text())
def test_any_text_is_a_number_or_a_clear_error(text):
    with contextlib.suppress(tdgl.InputError):
        assert isinstance(value(text), float)
