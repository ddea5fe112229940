"""Writes a run's figures into a Markdown page, each block below the comment that names it."""

import os
import platform
import re
from contextlib import suppress
from pathlib import Path


def machine(runs: int) -> str:
    model = platform.machine()
    with suppress(OSError):
        found = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
        model = found[1] if found else model
    system = f"{platform.system()} {platform.release().partition('-')[0]}"
    cores = len(os.sched_getaffinity(0))
    python = f"Python {platform.python_version()}"
    return f"Measured on {cores} cores ({model}) with {system} and {python}, `--runs {runs}`."


def put(page: Path, name: str, block: str) -> None:
    """A block is the lines from `<!-- name -->` to the next empty one."""
    mark = f"<!-- {name} -->\n"
    before, found, after = page.read_text().partition(mark)
    if not found:
        raise SystemExit(f"{page} has no line {mark.strip()}")
    page.write_text(before + mark + block + "\n" + re.sub(r"\A(?:.+\n)*", "", after))
