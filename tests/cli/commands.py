"""Commands that need no process of their own, which would take a second to start."""

import io
from contextlib import redirect_stderr, redirect_stdout
from subprocess import CompletedProcess

from pricetime.cli.main import main


def run(*args):
    """As `tests.venues.pricetime`, for a command that leaves signals and logging alone."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        status = main(list(map(str, args)))
    return CompletedProcess(args, status, out.getvalue(), err.getvalue())
