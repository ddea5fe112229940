import importlib
import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
COMPILED = [
    ".".join(["pricetime", *path.relative_to(ROOT).with_suffix("").parts])
    for folder in ("cli", "engine", "server")
    for path in sorted((ROOT / folder).rglob("*.pxd"))
    if path.with_suffix(".py").exists() and path.parent.name != "kernel"
] + ["pricetime.engine._kernel"]


def test_fuzzing_runs_on_the_checked_build_and_nothing_else_does():
    binaries = [Path(importlib.import_module(name).__file__) for name in COMPILED]
    assert binaries
    for binary in binaries:
        assert binary.suffix == ".so"
        assert (b"__asan_init" in binary.read_bytes()) == ("PRICETIME_CHECKED" in os.environ)


@pytest.mark.parametrize("package", ["engine", "clients", "config"])
def test_every_public_name_exists(package):
    module = importlib.import_module(f"pricetime.{package}")
    assert [name for name in module.__all__ if not hasattr(module, name)] == []
