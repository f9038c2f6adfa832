"""The `tdgl` command. Arguments and case files are checked before Firedrake is imported."""

import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, redirect_stderr, redirect_stdout

from tdgl.cli import ranks
from tdgl.cli.arguments import make_parser
from tdgl.errors import InputError, Interrupted, TDGLError
from tdgl.support.parallel import launcher_rank
from tdgl.support.progress import announcing


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    sys.argv[1:] = []  # PETSc would take them for its own.
    os.environ.setdefault("MPLBACKEND", "agg")
    try:
        with ExitStack() as stack:
            if launcher_rank() > 0:
                nowhere = stack.enter_context(open(os.devnull, "w"))
                stack.enter_context(redirect_stdout(nowhere))
                stack.enter_context(redirect_stderr(nowhere))
            stack.enter_context(warnings.catch_warnings())
            warnings.formatwarning = lambda message, *_, **__: f"tdgl: warning: {message}\n"
            parsed = make_parser().parse_args(arguments)
            return announcing(parsed.command)(parsed)
    except TDGLError as error:
        status = (
            2 if isinstance(error, InputError) else 130 if isinstance(error, Interrupted) else 1
        )
        return ranks.fail(f"tdgl: {error}", status)
    except KeyboardInterrupt:
        return ranks.fail("tdgl: interrupted", 130)
    except MemoryError:
        return ranks.fail("tdgl: out of memory; use fewer cells or a lower order", 1)
    except Exception:
        return ranks.fail(traceback.format_exc().rstrip(), 1)
