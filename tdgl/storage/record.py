"""A run as data: what a result is made of, and what a checkpoint holds."""

import dataclasses
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from tdgl.errors import InputError
from tdgl.model.problem import Problem
from tdgl.model.state import State
from tdgl.settings import HasSettings, Settings
from tdgl.settings.schedule import Schedule
from tdgl.stepping.control import AdaptiveSteps
from tdgl.storage.processes import MissingProcess


@dataclass
class Position:
    """Where a run stands, apart from its fields. A stage is one field of a sweep.

    A state that was found at rest, and not by steps, has a `residual`. It `has_leads` if its
    contacts let the supercurrent through.
    """

    steps: int = 0
    stage: int = 0
    stage_start: float = 0.0
    change_rates: list[float] = field(default_factory=list)
    adaptation_due: bool = False
    control: AdaptiveSteps | None = None
    residual: float | None = None
    has_leads: bool = False

    def copy(self) -> "Position":
        return dataclasses.replace(self, control=self.control and dataclasses.replace(self.control))

    def is_steady(self, threshold: float | None) -> bool:
        """Return whether the change is below the threshold, and not growing as an instability."""
        if not threshold or len(self.change_rates) < 2:
            return False
        earlier, latest = self.change_rates
        return latest < threshold and latest <= max(earlier, 1e-12)


@dataclass
class History:
    """All that a run needs to go on: its last levels, newest first, and what it has recorded."""

    levels: list[State]
    position: Position
    columns: dict[str, array]

    def table(self) -> pd.DataFrame:
        table = pd.DataFrame({name: values.tolist() for name, values in self.columns.items()})
        counts = table.filter(["vortices", "vortex_lines", "stage", "cells"]).dropna(axis=1)
        return table.astype(dict.fromkeys(counts, int))

    def stages(self) -> pd.DataFrame:
        """Return a sweep's last row at each applied field."""
        return self.table().groupby("stage").tail(1).reset_index(drop=True)

    def points(self) -> pd.DataFrame:
        """Return a scan's rows in its order. They were recorded as they finished."""
        table = self.table().sort_values("stage").set_index("stage").rename_axis(None)
        if "by_continuation" in table:
            table["method"] = (table.pop("by_continuation") == 1).map(
                {True: "continuation", False: "steps"}
            )
        return table.astype({"settled": bool} | {n: int for n in ["flux_quanta"] if n in table})


@dataclass(frozen=True)
class Frame:
    """A snapshot's state, in memory or in a file with the given checksum.

    `data` gives those arguments of a loaded problem that were functions of the time.
    """

    time: float
    stage: int
    state: Callable[[], State]
    checksum: int | None = None
    data: Callable[[], dict[str, Any]] = dict

    @classmethod
    def holding(cls, state: State, stage: int) -> "Frame":
        return cls(state.time, stage, lambda: state)

    def in_memory(self) -> "Frame":
        state, data = self.state(), self.data()
        return Frame(self.time, self.stage, lambda: state, data=lambda: data)

    def base(self, problem: Problem) -> Problem:
        """Return the run's problem, with its data as they were at the frame's time."""
        return problem.replace(**data) if (data := self.data()) else problem


@dataclass
class Record(HasSettings):
    """A whole run as data. `base` is its problem before any sweep or refinement.

    `sampled` names the data of `base` that are mere samples of the user's UFL expressions.
    """

    base: Problem
    settings: Settings
    history: History
    frames: list[Frame]
    sampled: tuple[str, ...] = ()
    has_earlier_mesh: bool = False  # Whether it began with a release that meshed otherwise.

    @property
    def state(self) -> State:
        """The last state."""
        return self.history.levels[0]

    @cached_property
    def problem(self) -> Problem:
        """The problem of the last state."""
        return problem_at(self.base, self.schedule, self.history.position.stage, self.state.mesh)

    @property
    def is_static(self) -> bool:
        """Whether its state was found at rest, and not by time steps."""
        return self.history.position.residual is not None

    def check_whole(self) -> None:
        """Refuse to compute with a loaded run of which a part was code, and is missing."""
        for process in (each for each in self.base.physics if isinstance(each, MissingProcess)):
            raise InputError(
                f"a checkpoint holds no code, so define the class {type(process).__name__} as it "
                "was before you load the run, or go on with "
                "simulate(problem, ..., out=folder, resume=True)"
            )
        if self.sampled:
            raise InputError(
                f"{self.sampled[0]} was a UFL expression or a function, of which a checkpoint "
                "keeps only samples; go on with simulate(problem, ..., out=folder, resume=True)"
            )


def problem_at(base: Problem, schedule: Schedule, stage: int, mesh: Any) -> Problem:
    """Return the problem as it stands at a stage of a sweep, and on an adapted mesh."""
    if schedule.sweep:
        return base.replace(mesh=mesh, applied_field=schedule.sweep.fields[stage])
    return base if mesh is base.mesh else base.replace(mesh=mesh)
