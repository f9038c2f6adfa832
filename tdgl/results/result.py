"""What `simulate` returns: the last snapshot, with the run that led to it."""

import dataclasses
import math
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from tdgl.errors import InputError
from tdgl.meshes.arrays import cell_count
from tdgl.model.units import column_in_si, in_si
from tdgl.observables import pulses
from tdgl.results.modes import Modes
from tdgl.results.snapshot import Snapshot
from tdgl.runs import checking
from tdgl.runs.at_rest import StaticSearch
from tdgl.storage.record import Record, problem_at
from tdgl.storage.store import Store
from tdgl.support import checks
from tdgl.support.progress import announcing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(Snapshot):
    """The result of a run: its last state, as a `Snapshot`, and all that it recorded.

    options: the `tdgl.Options` that it ran with. `choice` says what an accuracy chose.
    steps: the number of time steps.
    steady: whether the state is at rest. One from `tdgl.equilibrium` also has a `residual`.
    snapshots: the kept states, each a `Snapshot`.

    Give it to `tdgl.simulate`, with a later end, to go on.
    """

    def __init__(self, record: Record) -> None:
        self.record, self.options = record, record.options
        state, position = record.state, record.history.position
        super().__init__(record.problem, state)
        self.choice = record.settings.choice and record.settings.choice.summary
        self.steps: int = position.steps
        self.residual: float | None = position.residual
        self.steady: bool = self.residual is not None or position.is_steady(record.schedule.steady)
        self.snapshots: Sequence[Snapshot] = _Snapshots(record)
        self._cells = cell_count(state.mesh)

    @cached_property
    def observables(self) -> pd.DataFrame:
        """A table of the measurements, with a row for each recorded time."""
        return self.record.history.table()

    @property
    def si(self) -> pd.DataFrame:
        """The observables in SI units, for a problem with a material."""
        return in_si(self.observables, self.problem.material, self.problem.equations.column_units)

    @property
    def loop(self) -> pd.DataFrame:
        """A sweep's last row of observables at each applied field."""
        if not self.record.schedule.sweep:
            raise InputError("only a sweep has a loop; see tdgl.sweep")
        return self.record.history.stages()

    @property
    def loop_si(self) -> pd.DataFrame:
        """The loop in SI units, for a problem with a material."""
        return in_si(self.loop, self.problem.material, self.problem.equations.column_units)

    @announcing
    def check(self, progress: bool = True) -> pd.DataFrame:
        """Run the problem again more accurately, and return each measurement's `value` and `error`.

        A voltage that repeats adds the `period` and the `mean_voltage`. If the two runs diverge,
        there is a warning, and means over the later half are compared. A sweep has rows by stage.
        A material adds the columns `value_si`, `error_si` and `unit`. `attrs["refinement"]` says
        what was refined. `progress` says whether the run's progress is shown.
        """
        return checking.of_run(self.record, progress)

    @announcing
    def modes(self, count: int = 4, progress: bool = True) -> Modes:
        """Return the `count` slowest small changes of a state at rest, with their decay rates.

        `progress` says whether the search's progress is shown.
        """
        count, search = (
            checks.whole("count", count, most=200),
            StaticSearch(self.record, {}, progress),
        )
        rates, modes = search.spectrum(count)
        return Modes(self, rates, [search.picture(mode) for mode in modes])

    def pulse(self, si: bool = False) -> pd.Series:
        """Return the output pulse of a detector that started at rest, behind a `Circuit`.

        It has the `pulse_height`, the `rise_time` from 10% to 90% of that, and the `fall_time` from
        the peak to 1/e. `diverted` is the largest share of the bias that left the device, and the
        pulse is `detected` from 0.1 on. `latched` says whether the current stays out, and is None
        if the run is too short to tell. With `si`, values are in SI units. All come from the rows
        of `observables`, so with `every` they are only as fine as that.
        """
        table, problem = self.observables, self.problem
        if not pulses.is_measurable(problem, table):
            raise InputError(
                "a pulse needs a Circuit, a constant bias, psi0=tdgl.initial.at_rest(), and no "
                "Noise, whose spikes would hide it; see the column current"
            )
        row = pd.DataFrame([pulses.shape(table)])
        share = pulses.diverted(table["current"]).max()
        circuit = vars(problem.network)
        reset_time = circuit.get("inductance", 0) / (circuit.get("resistance") or math.inf)
        verdict = {"diverted": share, "detected": bool(share >= pulses.THRESHOLD)}
        verdict["latched"] = pulses.has_latched(table, reset_time)
        return pd.Series({**(in_si(row, problem.material) if si else row).iloc[0], **verdict})

    def plot_pulse(self) -> "Figure":
        """Plot a circuit's output voltage, in mV against ns if the material has a conductivity."""
        from tdgl.plotting.series import pulse

        if "output_voltage" not in self.observables:
            raise InputError("a pulse needs a Circuit")
        return pulse(self.observables, self.problem.material)

    def plot_series(self, *names: str) -> "Figure":
        """Plot the named observables against time, in SI units if the problem has a material."""
        from tdgl.plotting.series import against_time

        return against_time(self.observables, names, self.si if self.problem.material else None)

    def plot_loop(self) -> "Figure":
        """Plot a sweep's magnetization, or its moment, against the applied field."""
        from tdgl.plotting.series import against_field

        return against_field(self.loop, self.problem.material)

    def animate(
        self,
        path: str | Path,
        name: str = "density",
        *,
        fps: float = 8,
        normal: str = "z",
        at: float | None = None,
    ) -> Path:
        """Write a GIF of the named field, with a frame for each snapshot, and return its path.

        It has `fps` frames a second. In 3D it shows the slice where the axis `normal` has the value
        `at`.
        """
        from tdgl.plotting.animation import write_gif
        from tdgl.plotting.fields import Slice

        path, name = checks.path("path", path), checks.choice("field", name, self.known)
        fps = checks.positive("fps", fps)
        if path.suffix.lower() != ".gif":
            raise InputError(f"an animation is a GIF, so {path} should end in .gif")
        if len(self.snapshots) < 2:
            raise InputError("an animation needs snapshots; give simulate snapshots=<time between>")
        plane = Slice.of(self.problem, normal, at)
        write_gif(self.snapshots, name, plane, path, fps)
        return path

    def save(self, out: str | Path, overwrite: bool = False) -> None:
        """Write the run to the folder `out`: a checkpoint for `tdgl.load`, CSV and VTK files.

        A folder that holds another run is refused, unless `overwrite` is true.
        """
        record, path = self.record, checks.path("out", out)
        with Store(path, record.base, record.settings, False, overwrite) as store:
            store.save(dataclasses.replace(record, frames=store.start(record.frames)))

    def _summary(self) -> dict[str, str]:
        options, problem = self.options, self.problem
        last = self.observables.iloc[-1]
        shown = [n for n in last.index if n not in ("time", "stage", "cells")]
        way = {"steps": f"{self.steps}, {options.method}" + ", adaptive" * bool(options.tolerance)}
        contacts, all_are_leads = {}, all(each.lead for each in problem.contacts.values())
        # One rank may print alone, and this needs all of them.
        if problem.network and problem.mesh.comm.size == 1 and not all_are_leads:
            total = self.contact_resistances().sum(skipna=False)
            contacts = {"contact resistance": self._shown("contact_resistance", total)}
        way = way if self.residual is None else {"residual": f"{self.residual:.2g}"}
        return {
            "sample": f"{problem.dimension}D, {self._cells} cells, κ = {problem.kappa:g}",
            "scheme": f"{options.scheme_name}, order {options.order}, {self.state.basis} basis",
            **way,
            **({"accuracy": f"{options.accuracy:g}"} if options.accuracy else {}),
            "time": self._shown("time", last["time"]) + ", steady" * self.steady,
            **{name.replace("_", " "): self._shown(name, last[name]) for name in shown},
            **contacts,
        }

    def _shown(self, name: str, value: float) -> str:
        if not (material := self.problem.material):
            return f"{value:.6g}"
        converted, unit = column_in_si(name, value, material, self.problem.column_units)
        return f"{value:.6g}" + f", or {converted:.6g} {unit}" * bool(unit)

    def __str__(self) -> str:
        return "\n".join(f"{name:20} {value}" for name, value in self._summary().items())

    def _repr_html_(self) -> str:
        return pd.Series(self._summary()).to_frame().to_html(header=False)


class _Snapshots(Sequence):
    """A run's snapshots. Those in a folder are read one at a time."""

    def __init__(self, record: Record) -> None:
        self._record = record

    def __len__(self) -> int:
        return len(self._record.frames)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        record, frame = self._record, self._record.frames[index]
        state = frame.state()
        problem = problem_at(frame.base(record.base), record.schedule, frame.stage, state.mesh)
        return Snapshot(problem, state)

    def __repr__(self) -> str:
        return f"<{len(self)} snapshots>"
