"""What a run writes to its folder, and in which order."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

from tdgl.model.problem import Problem
from tdgl.observables.fields import FIELDS
from tdgl.observables.inspection import Inspection
from tdgl.settings import Settings
from tdgl.storage import checkpoints, folder, vtk
from tdgl.storage.record import Frame, Record, problem_at
from tdgl.storage.states import Codec
from tdgl.support.parallel import on_first_rank
from tdgl.support.writing import write_text

VTK_FIELDS = (
    "psi",
    "density",
    "A",
    "induction",
    "supercurrent",
    "current",
    "electric_field",
    "potential",
)


class Store(ExitStack):
    """A locked output folder.

    The checkpoint is its one source of truth. Snapshots are written before the checkpoint that
    lists them, and tables after it and from it. So a kill at any moment leaves a run that goes on.
    """

    def __init__(
        self, path: Path, base: Problem, settings: Settings, resume: bool, overwrite: bool
    ) -> None:
        super().__init__()
        self.path, self._comm = path, base.mesh.comm
        self._base, self._settings, self._codec = base, settings, Codec(base, settings.options)
        self.saved_time: float | None = None
        self._has_earlier_mesh = False

        def claim() -> bool:
            with ExitStack() as held:
                held.enter_context(folder.lock(path))
                folder.check(path, resume, overwrite)
                self.push(held.pop_all())
            return resume and (path / folder.CHECKPOINT).exists()

        self.resumes = self._has_old_pictures = self.once(claim)

    def once(self, task: Callable[[], Any]) -> Any:
        """Run a task on the first rank, and give its result or its error to all."""
        return on_first_rank(self._comm, task)

    def resumed(self) -> Record:
        checkpoint = checkpoints.Checkpoint(self.path, self._comm)
        record = checkpoint.resumed(self._base, self._settings, self._codec)
        self.saved_time = record.history.levels[0].time
        self._has_earlier_mesh = record.has_earlier_mesh
        return record

    def start(self, frames: list[Frame]) -> list[Frame]:
        """Replace the folder's results by the given snapshots."""
        if self.once((self.path / folder.CHECKPOINT).exists):
            # They may be stored in the very files that are about to go.
            frames = [frame.in_memory() for frame in frames]
        self.once(lambda: folder.clear(self.path))
        return [self.add(number, frame) for number, frame in enumerate(frames)]

    def add(self, number: int, frame: Frame) -> Frame:
        """Write a snapshot and its file for ParaView, and return the frame that reads it."""
        frame, schedule = frame.in_memory(), self._settings.schedule
        state, base = frame.state(), frame.base(self._base)
        inspection = Inspection(problem_at(base, schedule, frame.stage, state.mesh), state)
        names = *VTK_FIELDS, *(name for name in inspection.known if name not in FIELDS)
        fields = {name: inspection.expression(name) for name in names}
        layout = self._codec.layout(state.mesh)
        vtk.write_fields(self.path / _vtu(number), fields, layout, state.degree)
        if layout.dimension == 3:
            lines = inspection.vortex_lines()
            self.once(lambda: vtk.write_lines(self.path / _vtu(number, "lines"), lines))
        return self.keep(number, frame)

    def keep(self, number: int, frame: Frame) -> Frame:
        """Write a snapshot without a file for ParaView, and return the frame that reads it."""
        return checkpoints.write_snapshot(self.path, number, frame, self._codec)

    def save(self, record: Record) -> None:
        """Write the checkpoint, and then the tables that follow from it."""
        record.has_earlier_mesh |= self._has_earlier_mesh
        checkpoints.write_checkpoint(self.path, record, self._codec)
        self.saved_time = record.history.levels[0].time
        if self._has_old_pictures:
            self.once(lambda: folder.remove_pictures(self.path))
            self._has_old_pictures = False
        name, table = "observables", record.history.table()
        if record.schedule.scan:
            name, table = "curve", record.history.points()
        else:
            for kind in ("fields", "lines")[: self._base.dimension - 1]:
                self.once(partial(self._write_series, kind, record.frames))
        self.write({f"{name}.csv": table.to_csv(index=False)})
        if material := self._base.material:
            in_si = material.table(table, self._base.column_units)
            self.write({f"{name}_si.csv": in_si.to_csv(index=False)})

    def _write_series(self, kind: str, frames: list[Frame]) -> None:
        files = ((frame.time, _vtu(number, kind)) for number, frame in enumerate(frames))
        # Earlier releases wrote no lines.
        series = [each for each in files if kind == "fields" or (self.path / each[1]).exists()]
        vtk.write_series(self.path / f"{kind}.pvd", series)

    def write(self, texts: Mapping[str, str]) -> None:
        for name, text in texts.items():
            self.once(lambda: write_text(self.path / name, text))  # noqa: B023


def _vtu(number: int, kind: str = "fields") -> str:
    return f"{kind}/{number:06d}.vtu"
