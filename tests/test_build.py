import importlib
import os
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LOCAL_FILES = (".*", "build", "data", "*.egg-info", "*.so", "__pycache__")
COMPILED = [
    ".".join(["pricetime", *path.relative_to(ROOT).with_suffix("").parts])
    for folder in ("cli", "clients", "engine", "server")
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


def test_the_source_distribution_holds_all_that_the_build_reads(tmp_path):
    script = "import sys, setuptools.build_meta as b; b.build_sdist(sys.argv[1])"
    source = tmp_path / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(*LOCAL_FILES))
    subprocess.run([sys.executable, "-c", script, tmp_path], cwd=source, check=True)
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as archive:
        shipped = {name.partition("/")[2] for name in archive.getnames()}
    folders = ("cli", "clients", "config", "engine", "protocol", "server")
    files = (path for folder in folders for path in (ROOT / folder).rglob("*.*"))
    needed = {str(path.relative_to(ROOT)) for path in files if path.suffix not in (".so", ".pyc")}
    assert needed - shipped == set()
