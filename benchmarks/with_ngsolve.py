"""The same scheme in NGSolve, written apart from tdgl.

Threads are on. Constant matrices, sources and boundary values are assembled once. Each step
assembles the terms that depend on the state, and refactors with the first step's ordering. The
system for (σ, A) is written symmetrically. MKL's threaded PARDISO factors both systems; where
there is no MKL, NGSolve's own solvers do, and they are several times slower in 3D.
"""

import itertools
import math
import os
import platform
from typing import Any

import ngsolve as ng
import numpy as np
from netgen import meshing
from ngsolve import CF, cos, div, dx, exp, grad, pi, sin, x, y, z

from benchmarks.cases import Case

AMPLITUDES = {
    "square": lambda t: (math.exp(-t), -math.exp(-t)),
    "cube": lambda t: (math.exp(t), math.exp(t)),
    "lshape": lambda t: (t * t, 2 * t),
    "vortices": lambda t: (1.0, 0.0),
}


def make_mesh(case: Case) -> ng.Mesh:
    dimension, n = len(case.size), case.cells
    index = np.indices((n + 1,) * dimension).reshape(dimension, -1).T
    points = index / n * case.size
    lowest = np.flatnonzero((index < n).all(axis=1))
    strides = itertools.permutations((n + 1) ** np.arange(dimension))
    cells = np.vstack([lowest[:, None] + np.cumsum([0, *steps]) for steps in strides])
    if case.example == "lshape":
        points -= 1
        centres = points[cells].mean(axis=1)
        used, cells = np.unique(
            cells[(centres[:, 0] < 0) | (centres[:, 1] > 0)], return_inverse=True
        )
        points = points[used]
    sides = list(itertools.combinations(range(dimension + 1), dimension))
    facets, counts = np.unique(cells[:, sides].reshape(-1, dimension), axis=0, return_counts=True)

    mesh = meshing.Mesh(dim=dimension)
    mesh.AddPoints(np.ascontiguousarray(points))
    for dim, elements in ((dimension, cells), (dimension - 1, facets[counts == 1])):
        mesh.AddElements(dim, mesh.AddRegion("all", dim=dim), elements.astype(np.int32), base=0)
    return ng.Mesh(mesh)


def profiles(case: Case) -> tuple[CF, CF, CF]:
    """ψ's real and imaginary parts and A, without their amplitude."""
    if case.example == "square":
        return cos(pi * x), cos(pi * y), CF((exp(y) * sin(pi * x), exp(x) * sin(pi * y)))
    if case.example == "cube":
        sx, sy, sz = (sin(2 * pi * c) for c in (x, y, z))
        return cos(pi * x) * cos(pi * z), cos(pi * y) * cos(pi * z), CF((sx * sy, sy * sz, sz))
    if case.example == "vortices":
        return CF(0.6), CF(0.8), CF((0,) * len(case.size))
    # atan2 by its half angle, which NGSolve can differentiate.
    angle = 2 * ng.atan((-x - y) / (ng.sqrt(2 * (x * x + y * y) + 1e-60) + y - x))
    r, theta = ng.sqrt(x * x + y * y + 1e-60), 3 * pi / 4 + angle
    s = ng.IfPos(r - 0.4, 1, ng.IfPos(r - 0.1, (r - 0.1) / 0.3, 0))
    cutoff = 0.1 * (1 - s**4 * (35 - 84 * s + 70 * s**2 - 20 * s**3))
    slope = -0.1 * 140 * s**3 * (1 - s) ** 3 / 0.3
    size = 4 / 3 * cutoff * r ** (-1 / 3) + slope * r ** (2 / 3)
    psi = cutoff * r ** (2 / 3) * cos(2 * theta / 3)
    return psi, CF(0), CF((size * cos(theta / 3), size * sin(theta / 3)))


def _entries(matrix: Any) -> np.ndarray:
    return matrix.AsVector().FV().NumPy()


class Contender:
    def __init__(self, case: Case, solver: str) -> None:
        ng.SetNumThreads(len(os.sched_getaffinity(0)))
        ng.SetHeapSize(100_000_000)
        self.case, self.steps, self.axes = case, 0, (x, y, z)[: len(case.size)]
        with ng.TaskManager():
            self._spaces()
            self._matrices()
            self._data()

    def _spaces(self) -> None:
        self.mesh = mesh = make_mesh(self.case)
        r = self.case.order
        if mesh.dim == 2:
            Q = ng.H1(mesh, order=r + 1, dirichlet=".*")
        else:
            Q = ng.HCurl(mesh, order=r + 1 if r else 0, type1=bool(r), dirichlet=".*")
        self.V = ng.H1(mesh, order=max(1, r), complex=True)
        self.W = Q * ng.HDiv(mesh, order=r, RT=bool(r), dirichlet=".*")
        self.psi, self.potential = ng.GridFunction(self.V), ng.GridFunction(self.W)
        self.sigma, self.A = self.potential.components
        # Real integrands are vectorized and complex ones are not, so ψ's terms are split.
        self.real_V = ng.H1(mesh, order=max(1, r))
        self.parts = [ng.GridFunction(self.real_V) for _ in range(2)]

    def _matrices(self) -> None:
        (u, w), ((sigma, A), (chi, v)) = self.V.TnT(), self.W.TnT()
        kappa, rate, (re, im), old_A = self.case.kappa, 1 / self.case.step, self.parts, self.A
        curl = ng.curl if self.mesh.dim == 3 else lambda s: CF((grad(s)[1], -grad(s)[0]))
        density = re * re + im * im
        cell = ng.TRIG if self.mesh.dim == 2 else ng.TET
        fine = dx(intrules={cell: ng.IntegrationRule(cell, 2 * self.case.order + 4)})

        self.psi_mass = ng.BilinearForm(rate * u * w * dx).Assemble()
        self.psi_constant = ng.BilinearForm(
            (rate * u * w + grad(u) * grad(w) / kappa**2) * dx
        ).Assemble()
        u, w = self.real_V.TnT()
        drift = ((old_A * grad(u)) * w - u * (old_A * grad(w))) / kappa
        self.psi_varying = [ng.BilinearForm(self.real_V) for _ in range(2)]
        self.psi_varying[0] += ((old_A * old_A + density - 1) * u * w).Compile() * fine
        self.psi_varying[1] += (drift - kappa * div(old_A) * u * w).Compile() * fine
        self.psi_matrix = self.psi_constant.mat.CreateMatrix()

        def symmetric(integrand: CF, measure: Any = dx) -> ng.BilinearForm:
            form = ng.BilinearForm(self.W, symmetric=True, check_unused=False)
            form += integrand.Compile() * measure
            return form

        self.A_mass = symmetric(rate * A * v).Assemble()
        saddle = -sigma * chi + A * curl(chi) + curl(sigma) * v + rate * A * v + div(A) * div(v)
        self.A_constant = symmetric(saddle).Assemble()
        self.A_varying = symmetric(density * A * v, fine)
        self.current = ng.LinearForm(self.W)
        self.current += ((re * grad(im) - im * grad(re)) * v / kappa).Compile() * fine
        self.inverses: dict[bool, Any] = {}

    def _gradient(self, f: CF) -> CF:
        return CF(tuple(f.Diff(axis) for axis in self.axes))

    def _divergence(self, f: CF) -> CF:
        return sum(f[i].Diff(axis) for i, axis in enumerate(self.axes))

    def _curl(self, f: CF) -> CF:
        if f.dim == 1:
            return CF((f.Diff(y), -f.Diff(x)))
        if f.dim == 2:
            return f[1].Diff(x) - f[0].Diff(y)
        return CF(
            (f[2].Diff(y) - f[1].Diff(z), f[0].Diff(z) - f[2].Diff(x), f[1].Diff(x) - f[0].Diff(y))
        )

    def _data(self) -> None:
        """Each source has a part for the amplitude's rate, and one for each of its powers."""
        case, (re, im, A) = self.case, profiles(self.case)
        psi = re + 1j * im
        self.sources: list[list[Any]] = [[], []]
        if case.example == "vortices":
            H = CF(case.field if self.mesh.dim == 2 else (0, 0, case.field))
        else:
            H, kappa, density = self._curl(A), case.kappa, re * re + im * im
            slope, div_A = self._gradient(psi), self._divergence(A)
            g = (
                psi,
                -self._divergence(slope) / kappa**2 - psi,
                1j * ((1 / kappa - kappa) * div_A * psi + 2 / kappa * A * slope),
                (A * A + density) * psi,
            )
            f = (
                A,
                self._curl(H) - self._gradient(div_A),
                (im * self._gradient(re) - re * self._gradient(im)) / kappa,
                density * A,
            )
            measure = dx(bonus_intorder=4)
            if case.example == "lshape":  # Its sources are costly, and 0 beyond r = 0.4.
                near = ng.IfPos((0.4 + 4 / case.cells) ** 2 - x * x - y * y, 1, 0)
                inside = ng.Integrate(near, self.mesh, element_wise=True).NumPy() > 0
                measure = dx(bonus_intorder=4, definedonelements=ng.BitArray(inside.tolist()))
            tests = self.V.TestFunction(), self.W.TestFunction()[1]
            for vectors, parts, test, space in zip(
                self.sources, (g, f), tests, (self.V, self.W), strict=True
            ):
                for part in parts:
                    form = ng.LinearForm(space)
                    form += (part * test).Compile() * measure
                    vectors.append(form.Assemble().vec)
        if case.example == "lshape":  # At the corner itself H's formula is ∞ − ∞.
            H = ng.IfPos(x * x + y * y - 1e-24, H, 0)
        self.exact = psi, A, H
        self.boundary = ng.GridFunction(self.W)
        self.boundary.components[0].Set(H.Compile(), ng.BND, dual=True, bonus_intorder=4)
        if start := AMPLITUDES[case.example](0)[0]:
            for field, profile in zip((self.psi, self.A, self.sigma), self.exact, strict=True):
                field.Set(start * profile, dual=True, bonus_intorder=4)

    def advance(self) -> None:
        self.steps += 1
        a, rate = AMPLITUDES[self.case.example](self.steps * self.case.step)
        values = self.psi.vec.FV().NumPy()
        for part, numbers in zip(self.parts, (values.real, values.imag), strict=True):
            part.vec.FV().NumPy()[:] = numbers
        with ng.TaskManager():
            real, imaginary = (_entries(form.Assemble().mat) for form in self.psi_varying)
            _entries(self.psi_matrix)[:] = _entries(self.psi_constant.mat) + real + 1j * imaginary
            self.A_varying.Assemble().mat.AsVector().data += self.A_constant.mat.AsVector()
            psi_load = (self.psi_mass.mat * self.psi.vec).Evaluate()
            A_load = (self.A_mass.mat * self.potential.vec + self.current.Assemble().vec).Evaluate()
            for load, vectors in zip((psi_load, A_load), self.sources, strict=True):
                for weight, vector in zip((rate, a, a**2, a**3), vectors, strict=False):
                    load.data += weight * vector
            A_load.data -= a * (self.A_varying.mat * self.boundary.vec)
            self.psi.vec.data = self._inverse(self.psi_matrix, self.V, False) * psi_load
            self.potential.vec.data = self._inverse(self.A_varying.mat, self.W, True) * A_load
            self.potential.vec.data += a * self.boundary.vec

    def pause(self) -> None:
        """Nothing is measured between steps."""

    def _inverse(self, matrix: Any, space: ng.FESpace, symmetric: bool) -> Any:
        if symmetric in self.inverses:
            self.inverses[symmetric].Update()
        elif platform.machine() == "x86_64":
            flags = {"ordering": "metis", "refinement": 0, "symmetric": symmetric}
            self.inverses[symmetric] = matrix.Inverse(space.FreeDofs(), "pardiso", flags)
        else:
            kind = "sparsecholesky" if symmetric else "umfpack"
            self.inverses[symmetric] = matrix.Inverse(space.FreeDofs(), kind)
        return self.inverses[symmetric]

    def _distances(self, amplitude: float, degree: int) -> list[float]:
        fields = self.psi, self.A, self.sigma
        gaps = [
            u - amplitude * e if amplitude else u for u, e in zip(fields, self.exact, strict=True)
        ]
        with ng.TaskManager():
            return [ng.Integrate(ng.Norm(gap) ** 2, self.mesh, order=degree) ** 0.5 for gap in gaps]

    def norms(self) -> list[float]:
        return self._distances(0, 2 * self.case.order + 2)

    def errors(self) -> list[float]:
        return self._distances(AMPLITUDES[self.case.example](self.steps * self.case.step)[0], 12)

    def details(self) -> dict[str, Any]:
        return {"unknowns": 2 * self.V.ndof + self.W.ndof, "version": ng.__version__}
