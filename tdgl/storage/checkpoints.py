"""Checkpoint and snapshot files. docs/runs.md documents their format."""

import dataclasses
import math
import zlib
from array import array
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tdgl.errors import InputError
from tdgl.meshes import tags
from tdgl.meshes.curving import from_nodes
from tdgl.meshes.ordering import Layout
from tdgl.meshes.provenance import provenance
from tdgl.model.problem import Problem
from tdgl.model.state import State
from tdgl.settings import Settings
from tdgl.stepping.control import AdaptiveSteps
from tdgl.storage import archive, descriptions, processes, samples, schemes
from tdgl.storage.folder import CHECKPOINT
from tdgl.storage.migrations import FORMAT
from tdgl.storage.record import Frame, History, Position, Record
from tdgl.storage.samples import PREFIX, SAMPLE_DEGREE
from tdgl.storage.states import FIELD, Arrays, Codec
from tdgl.support.bare_numbers import known_reduced
from tdgl.support.parallel import on_first_rank

__all__ = ["FORMAT", "SAMPLE_DEGREE", "Checkpoint", "write_checkpoint", "write_snapshot"]


def write_snapshot(folder: Path, number: int, frame: Frame, codec: Codec) -> Frame:
    """Write a frame's file, and return a frame that reads it when asked and holds no memory."""
    arrays, own = codec.arrays([frame.state()]), frame.data()
    base = codec.problem.replace(**own) if own else codec.problem
    for name in sorted({*_changing(base), *own}):
        arrays[PREFIX + name] = samples.sample(base, name, frame.time, codec.base)
    _write(_snapshot_path(folder, number), {}, arrays, codec.base.mesh.comm)
    return _stored_frame(folder, number, codec, frame.time, frame.stage, _checksum(arrays))


def _changing(problem: Problem) -> list[str]:
    """Return the names of the data that only samples can keep, and that change in time."""
    return list(filter(problem.parameters.changes, descriptions.sampled(problem)))


def _snapshot_path(folder: Path, number: int) -> Path:
    return folder / "snapshots" / f"{number:06d}.npz"


def _checksum(arrays: Mapping[str, np.ndarray]) -> int:
    return zlib.crc32(
        b"".join(arrays[FIELD + name].astype("<f8").tobytes() for name in ("psi", "A"))
    )


def _stored_frame(
    folder: Path, number: int, codec: Codec, time: float, stage: int, checksum: int
) -> Frame:
    path = _snapshot_path(folder.absolute(), number)
    return Frame(time, stage, partial(_read_snapshot, path, codec, checksum), checksum)


def _snapshot_data(path: Path, codec: Codec) -> dict[str, Any]:
    return samples.arguments(
        _read(path, codec.base.mesh.comm)[1], codec.base, samples.signed(codec.problem)
    )


def _read_snapshot(path: Path, codec: Codec, checksum: int) -> State:
    _, arrays = _read(path, codec.base.mesh.comm)
    if _checksum(arrays) != checksum:
        raise InputError(f"{path} belongs to another run, which has overwritten this one")
    return codec.states(arrays)[0]


def write_checkpoint(folder: Path, record: Record, codec: Codec) -> None:
    """Write all that a run needs to be loaded or resumed."""
    history, base = record.history, record.base
    meta = descriptions.describe(base, record.settings)
    meta["position"] = position = dataclasses.asdict(history.position)
    if position["control"] and position["control"]["largest"] == math.inf:
        position["control"]["largest"] = None
    meta["columns"], meta["earlier_mesher"] = list(history.columns), record.has_earlier_mesh
    meta["signed"] = samples.signed(base)
    meta["snapshots"] = [
        {"time": frame.time, "stage": frame.stage, "checksum": frame.checksum}
        for frame in record.frames
    ]
    arrays = codec.arrays(history.levels) | {"points": codec.base.points, "cells": codec.base.cells}
    if codec.base.nodes is not None:
        arrays["nodes"] = codec.base.nodes
    if not isinstance(record.options.scheme, str):
        spaces = {name: schemes.space_of(field) for name, field in history.levels[0].items()}
        meta["spaces"] = spaces
    arrays["observables"] = np.array(list(history.columns.values())).T
    now = history.levels[0].time
    # A curve may leave no state behind, and yet its points have seen the data for a while.
    probing = samples.probing_times(max(now, record.schedule.end if record.schedule.scan else 0))
    for name in descriptions.sampled(base):
        arrays[PREFIX + name] = samples.sample(base, name, now, codec.base)
    for name in _changing(base):
        arrays[f"history_{name}"] = np.column_stack(
            [probing, samples.fingerprint(base, name, probing)]
        )
    times = sorted({*probing, *(f.time for f in record.frames), *(s.time for s in history.levels)})
    arrays["currents"] = np.column_stack([times, base.terminals.values(times)])
    used = tags.tags_of(base.mesh) if descriptions.names_tags(base) else []
    meta["tags"] = [tag.names for tag in used]
    arrays |= {f"tag_{i}": tag.corners for i, tag in enumerate(used)}
    _write(folder / CHECKPOINT, meta, arrays, base.mesh.comm)


class Checkpoint:
    """A checkpoint as read, before it is given a mesh."""

    def __init__(self, folder: Path, comm: Any) -> None:
        self._folder, self._comm = folder, comm
        self._meta, self._arrays = _read(folder / CHECKPOINT, comm)
        if "position" not in self._meta:
            raise InputError(f"{folder / CHECKPOINT} is a snapshot, not a checkpoint")
        self.settings = descriptions.settings(self._meta)

    def record(self) -> Record:
        """Return the run, on a problem that is rebuilt from the file alone."""
        mesh, sampled = self.mesh(), []
        given = samples.arguments(self._arrays, Layout(mesh), self._meta["signed"])
        for name, plain in self._meta["problem"].items():
            if name == "contacts":
                given[name] = {
                    key: descriptions.contact(each, self._current(k))
                    for k, (key, each) in enumerate(plain.items())
                }
                unknown = (key for key in plain if plain[key]["current"] == descriptions.SAMPLED)
                sampled += [f"the current of {key!r}" for key in unknown]
            elif plain == descriptions.SAMPLED:
                sampled.append(name)
            else:
                given[name] = known_reduced(descriptions.argument(plain))
        problem = processes.rebuilt(mesh, given, self._meta["physics"])
        problem.meshed_for = self.settings.mesh_demands if self.settings.choice else None
        initial = {key for key, each in problem.parameters.declared.items() if each.is_initial}
        sampled = [name for name in sampled if name not in initial]
        record = self._record(
            problem, codec := Codec(problem, self.settings.options, self._meta.get("spaces"))
        )
        for number, frame in enumerate(
            record.frames if sampled and not record.schedule.scan else ()
        ):
            data = partial(_snapshot_data, _snapshot_path(self._folder.absolute(), number), codec)
            record.frames[number] = dataclasses.replace(frame, data=data)
        return dataclasses.replace(record, sampled=tuple(sampled))

    def mesh(self) -> Any:
        points, cells = self._arrays["points"], self._arrays["cells"]
        mesh = from_nodes(points, cells, self._arrays.get("nodes"), self._comm)
        provenance(mesh).periods = 2 * self._meta.get("is_slab", False)
        names = enumerate(self._meta["tags"])
        return tags.tagged(
            mesh, lambda: [tags.Tag(tuple(n), self._arrays[f"tag_{i}"]) for i, n in names]
        )

    @property
    def is_from_an_earlier_mesher(self) -> bool:
        """Whether the run began before format 4, when drawings were meshed otherwise."""
        return bool(self._meta["earlier_mesher"])

    @property
    def is_curved(self) -> bool:
        """Whether the run's mesh has curved cells."""
        return "nodes" in self._arrays

    def _current(self, k: int) -> Any:
        times, values = self._arrays["currents"][:, [0, k + 1]].T
        return lambda t: np.interp(t, times, values)

    def resumed(self, problem: Problem, settings: Settings, codec: Codec) -> Record:
        """Return the run on the caller's problem, or refuse a problem that did not make it."""
        new = descriptions.describe(problem, settings)
        found = list(descriptions.differences(self._meta, new))
        if found := found + list(self._differences_on_mesh(problem, new, codec.base)):
            if self.is_from_an_earlier_mesher and any("the mesh" in each for each in found):
                found.append(
                    "an earlier tdgl may have meshed the same shape in another way, and "
                    "problem.replace(mesh=tdgl.load(folder).problem.mesh) has that mesh"
                )
            raise InputError(f"cannot resume the run in {self._folder}: {'; '.join(found)}")
        return self._record(problem, codec)

    def _differences_on_mesh(self, problem: Problem, new: dict, layout: Layout) -> Iterator[str]:
        points, cells = self._arrays["points"], self._arrays["cells"]
        if cells.shape != layout.cells.shape:
            yield f"the mesh had {len(cells)} cells and now has {len(layout.cells)}"
            return
        nodes = [
            self._arrays.get("nodes", points),
            layout.points if layout.nodes is None else layout.nodes,
        ]
        if (cells != layout.cells).any() or not _close(*nodes):
            yield "the mesh has another shape or size"
            return
        if self._meta["problem"]["contacts"].keys() == problem.contacts.keys():
            times, currents = self._arrays["currents"][:, 0], self._arrays["currents"][:, 1:]
            if not _close(currents, problem.terminals.values(times)):
                yield "the contacts have other currents"
        for i, names in enumerate(self._meta["tags"]):
            now = [tag.corners for tag in tags.tags_of(problem.mesh) if list(tag.names) == names]
            if not any(_close(_sorted(self._arrays[f"tag_{i}"]), _sorted(each)) for each in now):
                yield f"the mesh's tag {names[0]!r} has changed"
        for name, was in self._meta["problem"].items():
            sampled = [
                plain == descriptions.SAMPLED for plain in (was, new["problem"].get(name, was))
            ]
            if sampled[0] and name in problem.data:
                if not self._has_values(problem, name, layout):
                    yield f"{name} has other values"
            elif any(sampled):
                yield f"{name} is given in another way"

    def _has_values(self, problem: Problem, name: str, layout: Layout) -> bool:
        # Before format 4, samples were not taken inside the cells.
        now, stored = self._arrays["times"][0], self._arrays[PREFIX + name]
        ways = (samples.sample(problem, name, now, layout, inside) for inside in (True, False))
        earlier = self._arrays.get(f"history_{name}")
        return any(_close(stored, values) for values in ways) and (
            earlier is None
            or _close(earlier[:, 1:], samples.fingerprint(problem, name, earlier[:, 0]))
        )

    def _record(self, problem: Problem, codec: Codec) -> Record:
        meta = self._meta
        position = Position(**meta["position"])
        if control := meta["position"]["control"]:
            largest = control["largest"] or math.inf
            position.control = AdaptiveSteps(**control | {"largest": largest})
        values = (array("d", column) for column in self._arrays["observables"].T)
        columns = dict(zip(meta["columns"], values, strict=True))
        history = History(codec.states(self._arrays), position, columns)
        frames = [
            _stored_frame(
                self._folder, s["stage"] if self.settings.schedule.scan else i, codec, **s
            )
            for i, s in enumerate(meta["snapshots"])
        ]
        return Record(problem, self.settings, history, frames, (), self.is_from_an_earlier_mesher)


def _sorted(corners: np.ndarray) -> np.ndarray:
    return np.sort(corners.mean(axis=1), axis=0)


def _close(old: np.ndarray, new: np.ndarray) -> bool:
    scale = abs(old[np.isfinite(old)]).max(initial=0)
    return old.shape == new.shape and np.allclose(
        old, new, rtol=0, atol=1e-11 * scale, equal_nan=True
    )


def _write(path: Path, meta: dict[str, Any], arrays: Arrays, comm: Any) -> None:
    on_first_rank(comm, partial(archive.write, path, meta, arrays))


def _read(path: Path, comm: Any) -> tuple[dict[str, Any], Arrays]:
    return on_first_rank(comm, partial(archive.read, path))
