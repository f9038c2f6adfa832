"""Case files, read and checked without Firedrake."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomli_w

from tdgl import meshes
from tdgl.cases import grids, toml
from tdgl.cases.keys import DEFAULTS, REPEATED, Table, required, sections_of
from tdgl.cases.physics import material_of, physics_of
from tdgl.cases.shape import shape_of
from tdgl.cases.statics import Static, kind_in, static_of
from tdgl.errors import InputError
from tdgl.meshes import shapes
from tdgl.model.units import checked_kappa
from tdgl.planning.defaults import ProblemFacts, Request, request
from tdgl.settings import FIELDS, HasSettings, Settings, memory
from tdgl.settings.accuracy import CHOSEN
from tdgl.settings.ensemble import Threshold, seeds_of
from tdgl.settings.options import Options
from tdgl.settings.scan import MAKERS, Scan, scan_of
from tdgl.settings.schedule import Refinement, Schedule, Sweep
from tdgl.support import checks, limits, quantities
from tdgl.support.checks import present
from tdgl.support.parallel import launcher_size
from tdgl.support.text import read_text

if TYPE_CHECKING:
    from tdgl.model.problem import Problem


@dataclass(frozen=True)
class Case(HasSettings):
    """A case file as read: a shape, the arguments of its `Problem`, and its settings.

    `sections` is the file with its defaults filled in and its paths made absolute. An accuracy
    chooses the options that are not `named`.
    """

    sections: dict[str, Table]
    shape: shapes.Shape
    physics: Table
    settings: Settings
    named: Collection[str] = ()
    static: Static | None = None
    points: Sequence[Table] = ()  # Those of a [study]. The case itself is then at one of them.

    def mesh(self) -> Any:
        mesh = meshes.refined(meshes.build(self.shape), self.sections["mesh"]["levels"])
        return meshes.graded(mesh, self.options.order) if self.sections["mesh"]["graded"] else mesh

    def problem(self, mesh: Any = None) -> "Problem":
        from tdgl.model.problem import Problem

        return Problem(self.mesh() if mesh is None else mesh, **self.physics)

    @property
    def request(self) -> Request:
        return Request(self.settings, frozenset(self.named))

    def resolved(self, chosen: Options | None = None, contacts: Mapping[str, Any] = {}) -> str:
        """Return a case file that gives the same run, with its `chosen` options and `contacts`."""
        given = {n: present(t) if isinstance(t, dict) else t for n, t in self.sections.items()}
        kinds = {name: {"normal": c.normal, "lead": c.lead} for name, c in contacts.items()}
        given["contacts"] = {n: present(t | kinds.get(n, {})) for n, t in given["contacts"].items()}
        for name in vars(self.options):
            table = given[FIELDS[name].metadata["section"]]
            if self.options.accuracy and name in CHOSEN and name not in self.named:
                table.pop(name, None)
            table |= present({name: getattr(chosen, name, None)})
        if self.schedule.scan and self.schedule.scan.is_patient:
            del given["time"]["end"]  # A hold that is named does not grow.
        kind = self.static and self.static.kind
        if kind:
            del given["time"]
        return tomli_w.dumps({n: table for n, table in given.items() if table or n == kind})


def read_case(
    path: Path,
    changes: Mapping[tuple[str, str], Any] = {},
    sweep: bool = False,
    kept: Mapping[str, Table] = {},
    point: Mapping[str, Any] | None = None,
    text: str | None = None,
) -> Case:
    """Read and check a case file.

    changes: values that replace those of the file, by section and key.
    sweep: whether the case is run as a sweep of the field.
    kept: the settings of a stored run, which replace the defaults.
    point: of its [study], by default the first.
    text: the file's, if it has been read already.
    """
    document = toml.parse(read_text(path) if text is None else text, str(path))
    try:
        document, points = grids.split(document)
        document = grids.at_point(document, point or points[0]) if points else document
        sections = sections_of(document)
        places = [(f.metadata["section"], name) for name, f in FIELDS.items() if f.metadata]
        named = [place for place in places if place in changes or _written(document, *place)]
        _keep(sections, document, kept, sweep)
        for (section, key), value in changes.items():
            sections[section][key] = value
        if (kind := kind_in(document)) and sweep:
            raise InputError(f"a case with [{kind}] is no sweep; use tdgl run")
        given = {key: sections[section][key] for section, key in named}
        case = _case(sections, path.absolute().parent, given, kept, sweep, kind)
        values = vars(case.options) | vars(case.schedule)
        for section, key in set(places) - set(named):
            sections[section][key] = list(values[key]) or None if key == "stops" else values[key]
        return replace(case, points=points)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _case(
    sections: dict[str, Table],
    folder: Path,
    given: Table,
    kept: Mapping[str, Table],
    sweep: bool,
    kind: str | None,
) -> Case:
    if present(sections["manufactured"]):
        _check_manufactured(sections)
    if (material := material_of(sections)) is None:
        required(sections, "model", "kappa")
    kappa = checked_kappa(sections["model"]["kappa"], material)
    shape = shape_of(sections["mesh"], kappa, material, folder)
    dimension = shape.dimension
    physics = {"kappa": kappa, **physics_of(sections, shape, material, folder)}
    static = static_of(kind, sections, dimension, material) if kind else None
    scan, stored = _scan(sections, material, kept, given), kept.get("run", {})
    refine = None
    if present(sections["refine"]):
        required(sections, "refine", "cells")
        refine = Refinement(**present(sections["refine"]))
    if not (static or scan or stored):
        required(sections, "time", "end")
    stages = _sweep(sections, dimension, material) if sweep or present(sections["sweep"]) else None
    given = (
        given | {"refine": refine, "sweep": stages, "scan": scan} | ({"end": 1} if static else {})
    )
    is_periodic = shape.is_periodic or physics["flux_quanta"] is not None
    sample = dimension, physics["surroundings"], bool(physics["contacts"]), is_periodic
    facts = ProblemFacts(*sample, physics["eta"], physics["gamma"], material)
    settings, named = request(given, facts, stored, is_stored=True, is_static=bool(static))
    _check_output(sections["output"], settings.schedule)
    if present(sections["ensemble"]):
        _check_ensemble(sections, settings.schedule)
    cells = shape.cells * 2.0 ** (dimension * sections["mesh"]["levels"])
    limits.check_cells(cells)
    if launcher_size() == 1:  # Otherwise the memory is known only once MPI has started.
        memory.affordable(settings.options, max(cells, refine.cells if refine else 0), dimension)
    return Case(sections, shape, physics, settings, named, static)


def _check_manufactured(sections: dict[str, Table]) -> None:
    """Refuse data that the exact solution would overrule."""
    for key in ("psi", "A"):
        required(sections, "manufactured", key)
    for name in ("model", "initial", "material", "contacts", *REPEATED):
        given: Any = dict(enumerate(sections[name])) if name in REPEATED else sections[name]
        changed = {k for k in given if given[k] != DEFAULTS[name].get(k)} - {
            "kappa",
            "eta",
            "omega",
        }
        if changed:
            raise InputError(
                f"[manufactured] decides all data but kappa, eta and omega, so leave out the "
                f"rest of [{name}]"
            )


def _check_output(output: Table, schedule: Schedule) -> None:
    if output["checkpoint_seconds"] is not None:
        checks.not_negative("checkpoint_seconds", output["checkpoint_seconds"])
    several = schedule.snapshots or (schedule.sweep and len(schedule.sweep.fields) > 1)
    if checks.flag("animation", output["animation"]) and not several:
        raise InputError("an animation needs snapshots in [output], the time between its frames")


def _check_ensemble(sections: dict[str, Table], schedule: Schedule) -> None:
    seeds_of(required(sections, "ensemble", "seeds"), 0)
    if sections["ensemble"]["until"] is not None:
        Threshold.of(sections["ensemble"]["until"])
    if schedule.sweep or schedule.scan or schedule.snapshots:
        raise InputError("an [ensemble] is of plain runs, without a sweep, a curve or snapshots")


def _sweep(sections: dict[str, Table], dimension: int, material: Any) -> Sweep:
    fields = quantities.reduced("fields", required(sections, "sweep", "fields"), "field", material)
    table = sections["sweep"] = {"back": True, "noise": Sweep.noise} | present(sections["sweep"])
    back = checks.flag("back", table["back"])
    return Sweep.through(fields, back, table.get("direction"), dimension, table["noise"])


def _written(document: Table, section: str, key: str) -> bool:
    tables = (table for name, table in document.items() if checks.spelling(name) == section)
    return any(checks.spelling(each) == checks.spelling(key) for table in tables for each in table)


def _keep(
    sections: dict[str, Table], document: Table, kept: Mapping[str, Table], sweep: bool
) -> None:
    """Fill [refine] and [sweep] with a stored run's values, where the file has none."""
    refine = kept.get("run", {}).get("refine")
    tables: Table = {"refine": vars(refine)} if refine else {}
    tables |= {"sweep": kept.get("sweep", {})} if sweep or present(sections["sweep"]) else {}
    for name, values in tables.items():
        sections[name] |= {k: v for k, v in values.items() if not _written(document, name, k)}


def _scan(
    sections: dict[str, Table], material: Any, kept: Mapping[str, Table], given: Table
) -> Scan | None:
    kinds = [kind for kind in MAKERS if present(sections[kind])]
    if len(kinds) > 1:
        raise InputError("a case has [iv_curve] or [critical_current], not both")
    for kind in kinds:
        required(sections, kind, next(iter(sections[kind])))
        scan = scan_of(kind, material, sections[kind], kept.get(kind, {}), "end" in given, given)
        sections[kind] |= {k: v for k, v in scan.keywords().items() if k in sections[kind]}
        return scan
    return None
