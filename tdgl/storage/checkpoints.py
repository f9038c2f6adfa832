"""Checkpoint and snapshot files. docs/runs.md documents their format."""

import dataclasses
import json
import math
import zipfile
import zlib
from array import array
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import tdgl
from tdgl.errors import InputError
from tdgl.meshes import tags
from tdgl.meshes.arrays import from_arrays
from tdgl.meshes.layout import Layout
from tdgl.model.data import Field
from tdgl.model.problem import Problem
from tdgl.model.reader import INITIAL_DATA
from tdgl.model.state import State
from tdgl.settings import Settings
from tdgl.stepping.control import AdaptiveSteps
from tdgl.storage import descriptions
from tdgl.storage.folder import CHECKPOINT
from tdgl.storage.migrations import FORMAT, migrate
from tdgl.storage.record import Frame, History, Position, Record
from tdgl.storage.states import Arrays, Codec, field_from
from tdgl.support.parallel import on_first_rank
from tdgl.support.writing import atomic

SAMPLE_DEGREE = 2


def write_snapshot(folder: Path, number: int, frame: Frame, codec: Codec) -> Frame:
    """Returns a frame that reads the file when asked, and so holds no memory."""
    arrays = codec.arrays([frame.state()])
    _write(_snapshot_path(folder, number), {}, arrays, codec.base.mesh.comm)
    return _stored_frame(folder, number, codec, frame.time, frame.stage, _checksum(arrays))


def _snapshot_path(folder: Path, number: int) -> Path:
    return folder / "snapshots" / f"{number:06d}.npz"


def _checksum(arrays: Mapping[str, np.ndarray]) -> int:
    return zlib.crc32(arrays["psi"].astype("<f8").tobytes() + arrays["A"].astype("<f8").tobytes())


def _stored_frame(
    folder: Path, number: int, codec: Codec, time: float, stage: int, checksum: int
) -> Frame:
    path = _snapshot_path(folder.absolute(), number)
    return Frame(time, stage, partial(_read_snapshot, path, codec, checksum), checksum)


def _read_snapshot(path: Path, codec: Codec, checksum: int) -> State:
    _, arrays = _read(path, codec.base.mesh.comm)
    if _checksum(arrays) != checksum:
        raise InputError(f"{path} belongs to another run, which has overwritten this one")
    return codec.states(arrays)[0]


def write_checkpoint(folder: Path, record: Record, codec: Codec) -> None:
    history, base = record.history, record.base
    meta = descriptions.describe(base, record.settings)
    meta["position"] = position = dataclasses.asdict(history.position)
    if position["control"] and position["control"]["largest"] == math.inf:
        position["control"]["largest"] = None
    meta["columns"] = list(history.columns)
    meta["snapshots"] = [
        {"time": frame.time, "stage": frame.stage, "checksum": frame.checksum}
        for frame in record.frames
    ]
    arrays = codec.arrays(history.levels) | {"points": codec.base.points, "cells": codec.base.cells}
    arrays["observables"] = np.array(list(history.columns.values())).T
    for name, plain in meta["problem"].items():
        if plain == descriptions.SAMPLED:
            arrays[f"sampled_{name}"] = _sample(base, name, history.levels[0].time, codec.base)
    if base.leads:
        times = sorted({f.time for f in record.frames} | {level.time for level in history.levels})
        arrays["currents"] = np.column_stack([times, base.leads.values(times)])
    used = tags.tags_of(base.mesh) if descriptions.names_tags(base) else []
    meta["tags"] = [tag.names for tag in used]
    arrays |= {f"tag_{i}": tag.corners for i, tag in enumerate(used)}
    _write(folder / CHECKPOINT, meta, arrays, base.mesh.comm)


def _sample(problem: Problem, name: str, time: float, layout: Layout) -> np.ndarray:
    problem.time.assign(0 if name in INITIAL_DATA else time)
    values = layout.gather(getattr(problem, name).expression, SAMPLE_DEGREE)
    problem.time.assign(time)
    return values


class Checkpoint:
    """A checkpoint as read, before it is given a mesh."""

    def __init__(self, folder: Path, comm: Any) -> None:
        self._folder, self._comm = folder, comm
        self._meta, self._arrays = _read(folder / CHECKPOINT, comm)
        if "position" not in self._meta:
            raise InputError(f"{folder / CHECKPOINT} is a snapshot, not a checkpoint")
        self._settings = descriptions.settings(self._meta)

    def record(self) -> Record:
        """The run, on a problem that is rebuilt from the file alone."""
        mesh = from_arrays(self._arrays["points"], self._arrays["cells"], self._comm)
        names = enumerate(self._meta["tags"])
        tags.tagged(mesh, lambda: [tags.Tag(tuple(n), self._arrays[f"tag_{i}"]) for i, n in names])
        layout, sampled = Layout(mesh), []
        given: dict[str, Any] = {}
        for name, plain in self._meta["problem"].items():
            if name == "contacts":
                given[name] = {
                    key: descriptions.contact(each, self._current(k))
                    for k, (key, each) in enumerate(plain.items())
                }
                unknown = (key for key in plain if plain[key]["current"] == descriptions.SAMPLED)
                sampled += [f"the current of {key!r}" for key in unknown]
            elif plain == descriptions.SAMPLED:
                values = self._arrays[f"sampled_{name}"]
                is_number = name == "thickness" and np.ptp(values) <= 1e-12 * values.max()
                given[name] = float(values.mean()) if is_number else field_from(layout, values)
                sampled += [] if name in INITIAL_DATA else [name]
            else:
                given[name] = descriptions.argument(plain)
        problem = Problem(mesh, **given)
        record = self._record(problem, Codec(problem, self._settings.options))
        return dataclasses.replace(record, sampled=tuple(sampled))

    def _current(self, k: int) -> Any:
        times, values = self._arrays["currents"][:, [0, k + 1]].T
        return lambda t: np.interp(t, times, values)

    def resumed(self, problem: Problem, settings: Settings, codec: Codec) -> Record:
        """The run, on the caller's problem, which must be the one that made it."""
        new = descriptions.describe(problem, settings)
        found = list(descriptions.differences(self._meta, new))
        if found := found + list(self._differences_on_mesh(problem, new, codec.base)):
            raise InputError(f"cannot resume the run in {self._folder}: {'; '.join(found)}")
        return self._record(problem, codec)

    def _differences_on_mesh(self, problem: Problem, new: dict, layout: Layout) -> Iterator[str]:
        points, cells = self._arrays["points"], self._arrays["cells"]
        if cells.shape != layout.cells.shape:
            yield f"the mesh had {len(cells)} cells and now has {len(layout.cells)}"
            return
        if (cells != layout.cells).any() or not _close(points, layout.points):
            yield "the mesh has another shape or size"
            return
        if problem.leads and self._meta["problem"]["contacts"].keys() == problem.contacts.keys():
            times, currents = self._arrays["currents"][:, 0], self._arrays["currents"][:, 1:]
            if not _close(currents, problem.leads.values(times)):
                yield "the contacts have other currents"
        for i, names in enumerate(self._meta["tags"]):
            now = [tag.corners for tag in tags.tags_of(problem.mesh) if list(tag.names) == names]
            if not any(_close(_sorted(self._arrays[f"tag_{i}"]), _sorted(each)) for each in now):
                yield f"the mesh's tag {names[0]!r} has changed"
        for name, was in self._meta["problem"].items():
            sampled = [plain == descriptions.SAMPLED for plain in (was, new["problem"][name])]
            if sampled[0] and isinstance(getattr(problem, name), Field):
                values = _sample(problem, name, self._arrays["times"][0], layout)
                if not _close(self._arrays[f"sampled_{name}"], values):
                    yield f"{name} has other values"
            elif any(sampled):
                yield f"{name} is given in another way"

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
            _stored_frame(self._folder, i, codec, **s) for i, s in enumerate(meta["snapshots"])
        ]
        return Record(problem, self._settings, history, frames)


def _sorted(corners: np.ndarray) -> np.ndarray:
    return np.sort(corners.mean(axis=1), axis=0)


def _close(old: np.ndarray, new: np.ndarray) -> bool:
    scale = abs(old[np.isfinite(old)]).max(initial=0)
    return old.shape == new.shape and np.allclose(
        old, new, rtol=0, atol=1e-11 * scale, equal_nan=True
    )


def _write(path: Path, meta: dict[str, Any], arrays: Arrays, comm: Any) -> None:
    def write() -> None:
        text = json.dumps({"format": FORMAT, "tdgl": tdgl.__version__, **meta})
        with atomic(path) as temporary, open(temporary, "wb") as file:
            np.savez(
                file, allow_pickle=False, meta=np.frombuffer(text.encode(), np.uint8), **arrays
            )

    on_first_rank(comm, write)


def _read(path: Path, comm: Any) -> tuple[dict[str, Any], Arrays]:
    def read() -> tuple[dict[str, Any], Arrays]:
        try:
            with (
                open(path, "rb") as file,
                np.lib.npyio.NpzFile(file, allow_pickle=False) as archive,
            ):
                arrays = dict(archive)
            meta = json.loads(arrays.pop("meta").tobytes())
            version = int(meta["format"])
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror or error}") from None
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            KeyError,
            TypeError,
            ValueError,
            NotImplementedError,
        ):
            raise InputError(f"{path} is damaged, or was not written by tdgl") from None
        if version > FORMAT:
            raise InputError(
                f"{path} has format {version}, and this tdgl reads up to {FORMAT}; upgrade it"
            )
        migrate(meta, arrays)
        return meta, arrays

    return on_first_rank(comm, read)
