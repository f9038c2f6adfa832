"""The finished points of a study, each in a file of its own. It needs no Firedrake."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from tdgl.errors import InputError
from tdgl.storage import folder
from tdgl.storage.folder import POINTS, STUDY, Output
from tdgl.support.writing import write_text

FORMAT = 1
Rows = list[dict[str, Any]]


class PointStore:
    """A locked folder that holds the rows of each point. Close it to free the lock.

    names: those of the points' coordinates.
    fingerprint: of the work that gives the rows. A folder with other work is refused, unless the
        output says `resume`.
    is_strict: `resume` is needed for the same work too, and does not serve for any other.
    """

    def __init__(self, output: Output, names: list[str], fingerprint: str, is_strict: bool) -> None:
        self.path = path = output.path
        is_stored = (path / STUDY).exists() and not output.overwrite
        folder.check(path, output.resume or (is_stored and not is_strict), output.overwrite, STUDY)
        self._lock = folder.lock(path)
        self._about = {"format": FORMAT, "names": sorted(names), "fingerprints": []}
        try:
            if is_stored:
                self._take_over(_read(path / STUDY), fingerprint, output.resume, is_strict)
            else:
                folder.clear(path)
            self.accept(fingerprint)
        except BaseException:
            self.close()
            raise

    def _take_over(
        self, stored: dict[str, Any], fingerprint: str, is_wanted: bool, is_strict: bool
    ) -> None:
        if stored.get("format") != FORMAT:
            raise InputError(f"{self.path} holds a study that a later release of tdgl has written")
        if not any((self.path / POINTS).glob("*.json")):
            return
        replace = "replace them with --overwrite (in Python overwrite=True)"
        if stored["names"] != self._about["names"]:
            raise InputError(f"{self.path} holds points in {', '.join(stored['names'])}; {replace}")
        if fingerprint in stored["fingerprints"]:
            self._about = stored
        elif is_strict:
            raise InputError(f"the runs in {self.path} have another problem or settings; {replace}")
        elif not is_wanted:
            raise InputError(
                f"the points in {self.path} came from another function, or from other values in "
                f"it; keep them with --resume (in Python resume=True), or {replace}"
            )

    def accept(self, fingerprint: str) -> None:
        """Count work with this fingerprint as the same."""
        self._about["fingerprints"] = sorted({*self._about["fingerprints"], fingerprint})  # type: ignore[misc]
        write_text(self.path / STUDY, json.dumps(self._about))

    def read(self, point: Mapping[str, Any]) -> Rows | None:
        """Return a point's rows, or None if it is not finished."""
        return _read(path)["rows"] if (path := self._file(point)).exists() else None

    def write(self, point: Mapping[str, Any], rows: Rows) -> None:
        write_text(self._file(point), json.dumps({"point": point, "rows": rows}, default=_encoded))

    def _file(self, point: Mapping[str, Any]) -> Any:
        return (
            self.path / POINTS / f"{hashlib.sha256(key_of(point).encode()).hexdigest()[:24]}.json"
        )

    def close(self) -> None:
        self._lock.close()


def key_of(point: Mapping[str, Any]) -> str:
    """Return a text that is the same for equal points, such as at 0.3 and at 0.1 + 0.2."""
    text = json.dumps(point, sort_keys=True, default=_encoded)
    rounded = json.loads(text, parse_float=lambda x: float(f"{float(x):.13g}") + 0, parse_int=float)
    return json.dumps(rounded)


def _encoded(value: Any) -> Any:
    if isinstance(value, complex):
        return {"real": value.real, "imag": value.imag}
    if hasattr(value, "dimensionality"):
        return str(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise InputError(f"a stored study takes numbers, texts and lists of them, not {value!r:.60}")


def _read(path: Any) -> dict[str, Any]:
    def decoded(table: dict) -> Any:
        return complex(**table) if table.keys() == {"real", "imag"} else table

    try:
        return json.loads(path.read_text(encoding="utf-8"), object_hook=decoded)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {error}; remove it, and it is made anew") from None
