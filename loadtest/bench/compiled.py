"""Builds `generator.py` into build/ when it is first wanted. It is no part of the package."""

import importlib.util
import subprocess
import sys
import sysconfig
from functools import cache
from pathlib import Path
from types import ModuleType

NAME = "loadtest.bench.generator"
ROOT = Path(__file__).parents[2]
SOURCE = Path("loadtest/bench/generator.py")
FOLDER = Path("build/bench")


@cache
def generator() -> ModuleType:
    built = ROOT / FOLDER / SOURCE.with_suffix(sysconfig.get_config_var("EXT_SUFFIX"))
    changed = max((ROOT / SOURCE.with_suffix(kind)).stat().st_mtime for kind in (".py", ".pxd"))
    if not built.exists() or built.stat().st_mtime < changed:
        subprocess.run([sys.executable, "-m", __name__], cwd=ROOT, check=True)
    spec = importlib.util.spec_from_file_location(NAME, built)
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def build() -> None:
    from Cython.Build import cythonize
    from setuptools import Distribution, Extension

    modules = cythonize(
        [Extension(NAME, [str(SOURCE)], extra_compile_args=["-O2", "-g0"])],
        build_dir=str(FOLDER),
        compiler_directives={"language_level": 3, "annotation_typing": False, "infer_types": True},
        force=True,
        quiet=True,
    )
    command = Distribution({"ext_modules": modules}).get_command_obj("build_ext")
    command.build_lib = command.build_temp = str(FOLDER)
    command.ensure_finalized()
    command.run()


if __name__ == "__main__":
    build()
