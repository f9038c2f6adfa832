"""Compiles C code in the background, into a cache that processes and ranks share."""

import contextlib
import fcntl
import hashlib
import os
import subprocess
import tempfile
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import cache
from pathlib import Path

from tdgl.errors import TDGLError
from tdgl.support import internals, progress


class Library:
    """A shared library. If the cache lacks it, a compiler starts at once, and `path` waits for it.

    key: text that identifies the code, which is only written when it is needed.
    """

    def __init__(
        self, key: str, code: Callable[[], str], flags: Sequence[str], with_petsc: bool = False
    ) -> None:
        folder, settings = internals.compiler_settings()
        name = hashlib.md5(f"{key} {flags} {settings} {_generators()}".encode()).hexdigest()
        self._path, self._compiled = Path(folder, "tdgl", f"{name}.so"), Future[None]()
        if self._path.exists():
            self._compiled.set_result(None)
            return
        work = code(), *internals.compiler_command(flags, with_petsc)
        progress.compiling()
        threading.Thread(target=self._compile, args=work).start()

    @property
    def path(self) -> str:
        self._compiled.result()
        return str(self._path)

    def _compile(self, code: str, command: list[str], libraries: list[str]) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            # One process compiles, and any others wait for it.
            with open(self._path.with_suffix(".lock"), "w") as lock:
                with contextlib.suppress(OSError):  # Some clusters' file systems have no locks.
                    fcntl.flock(lock, fcntl.LOCK_EX)
                if not self._path.exists():
                    _build(code, command, libraries, self._path)
                Path(lock.name).unlink(missing_ok=True)
            self._compiled.set_result(None)
        except Exception as error:
            self._compiled.set_exception(error)


def _build(code: str, command: list[str], libraries: list[str], path: Path) -> None:
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        source, built = Path(folder, "code.c"), Path(folder, path.name)
        source.write_text(code)
        # In a session of its own, as a Ctrl-C that the run catches must not kill the compiler.
        done = subprocess.run(
            [*command, "-o", built, source, *libraries],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            start_new_session=True,
        )
        if done.returncode:
            os.replace(source, kept := path.with_suffix(".c"))
            raise TDGLError(f"{command[0]} could not compile {kept}: {done.stderr[-1000:]}")
        os.replace(built, path)


@cache
def _generators() -> str:
    """Return a hash of the modules that write code, so that a change of them renews the cache."""
    files = map(Path(__file__).with_name, ("loops.py", "native.py", "printer.py", "vector_math.c"))
    return hashlib.md5(b"".join(file.read_bytes() for file in files)).hexdigest()
