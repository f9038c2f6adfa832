"""What is to be solved: a sample, its material, the applied field and the initial state."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
import ufl
from firedrake import Function, FunctionSpace
from firedrake.mesh import MeshGeometry
from firedrake.utils import complex_mode

from tdgl.errors import InputError
from tdgl.model import arithmetic
from tdgl.model.clock import Clock, terminals
from tdgl.model.initial import InitialState
from tdgl.model.reader import INITIAL_DATA, Reader
from tdgl.model.state import State
from tdgl.support import checks
from tdgl.support.parallel import gathered


class Problem:
    """The time-dependent Ginzburg-Landau equations in the Lorentz gauge, on a mesh.

        η ∂ψ/∂t − iηκ (div A) ψ + (i/κ ∇ + A)² ψ + (|ψ|² − ε) ψ = g
        ∂A/∂t − ∇ div A + curl curl A + i/(2κ) (ψ* ∇ψ − ψ ∇ψ*) + |ψ|² A = curl H + f

    with ∂ψ/∂n = 0, curl A × n = H × n and A · n = 0 on the boundary.

    Each of `applied_field` (H), `psi0`, `A0`, `epsilon`, `psi_source` (g) and `A_source` (f) is a
    number, a formula in x, y, z and t, a UFL expression, a Python function of (x, t), or a list of
    components. H has one component in 2D and three in 3D. `psi0` may also be complex, or come from
    `tdgl.initial`. Data may jump, in space and in time.
    """

    def __init__(
        self,
        mesh: MeshGeometry,
        kappa: float,
        applied_field: Any = 0,
        psi0: Any = 1,
        *,
        A0: Any = None,
        eta: float = 1,
        epsilon: Any = 1,
        psi_source: Any = None,
        A_source: Any = None,
    ) -> None:
        _check_mesh(mesh)
        self.mesh = mesh
        self.dimension: int = mesh.geometric_dimension
        self.kappa = checks.positive("kappa", kappa)
        self.eta = checks.positive("eta", eta)
        psi0, epsilon = (1 if value is None else value for value in (psi0, epsilon))
        self.given = {
            "applied_field": applied_field,
            "psi0": psi0,
            "A0": A0,
            "epsilon": epsilon,
            "psi_source": psi_source,
            "A_source": A_source,
        }
        self.time = Clock()

        read = Reader(mesh, self.time)
        vector = (self.dimension,)
        field_shape = () if self.dimension == 2 else vector
        self.applied_field = read.field("applied_field", applied_field, field_shape)
        self.epsilon = read.field("epsilon", epsilon, ())
        self.A0 = read.field("A0", A0, vector)
        self.psi0 = psi0 if isinstance(psi0, InitialState) else read.complex_field("psi0", psi0)
        if self.is_cooled and self.A0.terms:
            raise InputError("field cooling sets A itself, so it takes no A0")
        self.psi_source = read.complex_field("psi_source", psi_source)
        self.A_source = read.field("A_source", A_source, vector)
        self._formulas = read.formulas
        self.check_formulas([0.0])

    @property
    def is_cooled(self) -> bool:
        return isinstance(self.psi0, InitialState) and self.psi0.cooled

    @property
    def dissipative(self) -> bool:
        """Whether the energy can only fall: nothing depends on time, and there is no source."""
        driven = self.psi_source.terms or self.A_source.terms
        return not (driven or self.applied_field.depends_on_time or self.epsilon.depends_on_time)

    def replace(self, **changes: Any) -> "Problem":
        """A copy with other arguments. On another mesh, UFL data are carried over to it."""
        mesh = changes.get("mesh", self.mesh)
        given = {
            name: _moved(value, mesh) for name, value in self.given.items() if name not in changes
        }
        return Problem(**{"mesh": mesh, "kappa": self.kappa, "eta": self.eta, **given, **changes})

    def retune(self, applied_field: Any) -> None:
        """Change a field that was given as numbers, in the forms that already use it too."""
        values = np.atleast_1d(applied_field)
        expression = self.applied_field.expression
        for constant, value in zip(expression.ufl_operands or [expression], values, strict=True):
            constant.assign(value)
        self.given["applied_field"] = applied_field

    def check_formulas(self, times: Iterable[float]) -> None:
        """Refuse a formula that is not finite at a vertex or a cell's centre, or a function."""
        times, faults = list(times), []
        coordinates = self.mesh.coordinates
        vertices = coordinates.dat.data_ro_with_halos
        for name, formula in self._formulas:
            centres = vertices[coordinates.cell_node_map().values].mean(axis=1)
            points = np.vstack([vertices, centres])
            for t in [0.0] if name in INITIAL_DATA or "t" not in formula.words else times:
                for point in points[~np.isfinite(arithmetic.values(formula, points, [t])[0])][:1]:
                    where = ", ".join(f"{x:g}" for x in point)
                    faults.append(
                        f"{name} = {formula.text!r:.80} is not finite at ({where}), t = {t:g}"
                    )
        if faults := gathered(self.mesh.comm, faults[:1]):
            raise InputError(faults[0])
        for follower, t in itertools.product(self.time.followers, times):
            follower.checked_values(t)

    def __repr__(self) -> str:
        return f"Problem({self.dimension}D, kappa={self.kappa:g}, eta={self.eta:g})"


def _check_mesh(mesh: Any) -> None:
    if complex_mode:
        raise InputError("tdgl needs Firedrake in real mode, and this one is in complex mode")
    if not isinstance(mesh, MeshGeometry):
        raise InputError(f"mesh must be a Firedrake mesh, not {mesh!r:.60}; see tdgl.meshes")
    cell = mesh.ufl_cell().cellname
    if cell not in ("triangle", "tetrahedron"):
        raise InputError(f"the mesh must consist of triangles or tetrahedra, not of {cell} cells")
    if mesh.geometric_dimension != mesh.topological_dimension:
        raise InputError("the mesh is a surface in space; give a plane or a volume mesh")
    if mesh.coordinates.function_space().finat_element.is_dg():
        raise InputError("periodic meshes, and others with discontinuous coordinates, are refused")


def _moved(value: Any, mesh: MeshGeometry) -> Any:
    if isinstance(value, list | tuple):
        return [_moved(item, mesh) for item in value]
    if not isinstance(value, ufl.core.expr.Expr):
        return value
    substitutes = {}
    for terminal in terminals(value):
        if isinstance(terminal, ufl.SpatialCoordinate):
            substitutes[terminal] = ufl.SpatialCoordinate(mesh)
        elif isinstance(terminal, Function) and terminal.function_space().mesh() is not mesh:
            substitutes[terminal] = _interpolated(terminal, mesh)
    return ufl.replace(value, substitutes)


def _interpolated(function: Function, mesh: MeshGeometry) -> Function:
    def moved(like: Function, values: Any) -> Function:
        return Function(FunctionSpace(mesh, like.ufl_element())).interpolate(values)

    state = State.of(function)
    if state is None:
        return moved(function, function)
    psi, A = moved(state.psi, state.local.true_psi), moved(state.A, state.A)
    whole = State(state.time, psi, A, moved(state.sigma, state.sigma), state.gauges)
    return whole.psi if function is state.psi else whole.A
