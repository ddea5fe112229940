"""The standard streams, which may be closed, full, or in a locale that cannot spell a name."""

import io
import os
import sys
from contextlib import suppress
from typing import TextIO

from pricetime.cli.errors import CommandError


def prepare_streams() -> None:
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        # Python leaves a closed one as None, and `print` takes None to mean standard output.
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(os.open(os.devnull, os.O_RDWR), mode))
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")


def write(stream: TextIO, text: str) -> None:
    """Flushes too."""
    try:
        stream.write(text)
        stream.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        with suppress(OSError):  # or Python would try again at exit, and complain again
            stream.close()
        raise CommandError(f"cannot write the output: {error.strerror}") from None


def say(line: str) -> None:
    write(sys.stdout, line + "\n")


def discard_output() -> None:
    """After a broken pipe, of which Python would complain again at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
