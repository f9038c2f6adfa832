"""`tdgl converge`"""

import argparse

from tdgl.cli.arguments import HELP
from tdgl.cli.display import summary
from tdgl.errors import InputError
from tdgl.settings.options import Options
from tdgl.support.parallel import launcher_rank
from tdgl.support.writing import make_folder, write_text
from tdgl.verification import studies


def converge(arguments: argparse.Namespace) -> int:
    options = Options(**{name: getattr(arguments, name) for name in HELP})
    rows = studies.plan(
        arguments.case, arguments.M, arguments.steps, arguments.side, arguments.mesh, options
    )
    if path := arguments.csv:
        if path.is_dir():
            raise InputError(f"--csv needs the name of a file, and {path} is a folder")
        make_folder(path.parent)
    table = studies.tabulate(rows)
    print(summary(table))
    if path and launcher_rank() == 0:
        write_text(path, table.to_csv(index=False))
    return 0
