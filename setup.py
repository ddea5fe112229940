"""Compiles every module that has a .pxd beside it.

With PRICETIME_CHECKED=1 the compiler adds address and undefined-behaviour checks, for fuzzing.
"""

import ast
import os
from pathlib import Path

from Cython.Build import cythonize
from Cython.Compiler import Errors
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

FOLDERS = ("cli", "clients", "config", "engine", "protocol", "server")
TREE = Path("build/tree")  # the folders under their import name, for Cython and mypy
DERIVED = Path("build/derived")
KERNEL = Path("engine/kernel")
JOBS = min(os.cpu_count() or 1, 8)
CHECKED = ["-O0", "-g0", "-fwrapv", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
QUICK_TO_BUILD = ["-O1", "-g0", "-fwrapv"]
FAST = [
    *["-O2", "-g0", "-fwrapv"],
    "-fno-tree-vectorize",  # a wide load of fields that were just stored one by one stalls
    "-DCYTHON_INLINE=inline __attribute__((always_inline))",
]
# Starts the .pxd of a module that works on every order. The rest compile in half the time.
HOT = "# Hot: built for speed."
C_TYPES = {
    "u8": "uint8_t",
    "u16": "uint16_t",
    "u32": "uint32_t",
    "u64": "uint64_t",
    "i64": "int64_t",
    "i128": "wide",
}
STDINT = "from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t, uint64_t"
NUMBER = (ast.Constant, ast.BinOp, ast.UnaryOp)
DIRECTIVES = {
    "language_level": 3,
    "annotation_typing": False,  # annotations are for mypy; C types are in the .pxd files
    "infer_types": True,
    "cdivision": True,
    "auto_pickle": False,
    "binding": False,  # plain built-in methods, which the interpreter calls faster
    "embedsignature": True,
    "embedsignature.format": "python",
}


def link_tree() -> None:
    (TREE / "pricetime").mkdir(parents=True, exist_ok=True)
    for folder in FOLDERS:
        link = TREE / "pricetime" / folder
        if not link.is_symlink():
            link.symlink_to(f"../../../{folder}")


def write(path: Path, lines: list[str]) -> None:
    """Leaves an unchanged file alone, or everything would be compiled again."""
    text = "\n".join([*lines, ""])
    if not path.exists() or path.read_text() != text:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


def in_c(number: int) -> tuple[str, str]:
    """A constant's type, and how C spells it."""
    if number >= 2**64:
        return "wide", f"((pt_wide){number >> 64}LL << 64) + {number % 2**64}ULL"
    return ("uint64_t", f"{number}ULL") if number >= 2**63 else ("int64_t", f"{number}LL")


def derive_declarations(module: str) -> None:
    """Declares a module's constants, enums and records to Cython, so each is written once."""
    lines = [STDINT, "from pricetime.engine.wide cimport wide"]
    for node in ast.parse(Path(f"engine/{module}.py").read_text()).body:
        if isinstance(node, ast.Assign) and isinstance(node.value, NUMBER):
            value = eval(ast.unparse(node.value))
            kind, text = in_c(value)
            constant = f'    const {kind} {ast.unparse(node.targets[0])} "({text})"'
            lines += ["cdef extern from *:", constant]
        elif isinstance(node, ast.ClassDef) and node.bases:
            # C enums share one namespace, so each gets a file of its own.
            members = [f"    {ast.unparse(m)}" for m in node.body if isinstance(m, ast.Assign)]
            write(DERIVED / f"enum_{node.name}.pxd", [f"cdef enum {node.name}:", *members])
            lines.append(f"from enum_{node.name} cimport {node.name}")
        elif isinstance(node, ast.ClassDef):
            lines.append(f'cdef struct {node.name} "pt_{node.name}":')
            lines += [f"    {C_TYPES[ast.unparse(f.annotation)]} {n}" for n, f in fields_of(node)]
    write(DERIVED / f"pricetime_{module}.pxd", lines)


def derive_overlays(module: str, record: str) -> None:
    """Each is the very C struct that it lies over, with other names for its fields in Cython."""
    records = ast.parse(Path("engine/records.py").read_text()).body
    base = next(n for n in records if isinstance(n, ast.ClassDef) and n.name == record)
    types = {name: C_TYPES[ast.unparse(field.annotation)] for name, field in fields_of(base)}
    lines = [STDINT, "from pricetime_records cimport *", "cdef extern from *:"]
    lines += [f'    ctypedef struct Half{record} "int64_t":', "        pass"]
    members: dict[str, list[str]] = {}
    for node in ast.parse(Path(f"engine/{module}.py").read_text()).body:
        if isinstance(node, ast.ClassDef):
            members[node.name] = own = list(members.get(ast.unparse(node.bases[0]), []))
            for name, field in fields_of(node):
                low, *high = eval(ast.unparse(field.value or field), {"at": lambda *names: names})
                # Half of a wide number is of no use alone, so it has only an address.
                own.append(f'        {f"Half{record}" if high else types[low]} {name} "{low}"')
            if node.keywords and own:
                lines += [f'    cdef struct {node.name} "pt_{record}":', *own]
    write(DERIVED / f"pricetime_{module}.pxd", lines)


def fields_of(record: ast.ClassDef) -> list[tuple[str, ast.AnnAssign]]:
    return [(ast.unparse(f.target), f) for f in record.body if isinstance(f, ast.AnnAssign)]


def join_kernel() -> Path:
    """Writes the kernel's modules out as one, so that calls between them can be inlined."""
    source = ["from __future__ import annotations"]
    declarations = [
        HOT,
        "cimport cython",
        "from pricetime.engine.native cimport *",
    ]
    for pxd in sorted(KERNEL.glob("*.pxd")):
        source.append(pxd.with_suffix(".py").read_text().replace(source[0], ""))
        declarations.append(pxd.read_text())
    joined = DERIVED / "pricetime/engine/_kernel.py"
    write(joined, source)
    write(joined.with_suffix(".pxd"), declarations)
    return joined


def packages() -> list[str]:
    inits = (init for folder in FOLDERS for init in Path(folder).rglob("__init__.py"))
    return sorted(".".join(["pricetime", *init.parent.parts]) for init in inits)


def extensions() -> list[Extension]:
    sources = {"pricetime.engine._kernel": join_kernel()}
    for pxd in (pxd for folder in FOLDERS for pxd in sorted(Path(folder).rglob("*.pxd"))):
        if pxd.with_suffix(".py").exists() and pxd.parent != KERNEL:
            name = ".".join(["pricetime", *pxd.with_suffix("").parts])
            sources[name] = TREE / "pricetime" / pxd.with_suffix(".py")
    return [extension(name, source) for name, source in sources.items()]


def extension(name: str, source: Path) -> Extension:
    flags = FAST if source.with_suffix(".pxd").read_text().startswith(HOT) else QUICK_TO_BUILD
    if os.environ.get("PRICETIME_CHECKED"):
        flags = CHECKED
    return Extension(name, [str(source)], extra_compile_args=flags, extra_link_args=flags)


class Compile(build_ext):
    """Runs Cython only when there is something to build, and not for an sdist or for metadata."""

    def build_extensions(self) -> None:
        Errors.LEVEL = 2  # or it warns of each `inline` in a .pxd, the only place where one can go
        translated = cythonize(
            self.extensions,
            include_path=[str(TREE), str(DERIVED)],
            build_dir="build/c",
            compiler_directives=DIRECTIVES,
            nthreads=JOBS,
            quiet=True,
        )
        sources = {module.name: module.sources for module in translated}
        for module in self.extensions:
            module.sources = sources[module.name]
        super().build_extensions()

    def get_source_files(self) -> list[str]:
        return []  # they are in the packages, or derived from those


if __name__ == "__main__":
    link_tree()
    for name in ("codes", "controls", "records", "pools", "saved"):
        derive_declarations(name)
    derive_overlays("commands", "Command")
    derive_overlays("notices", "Report")
    setup(
        packages=packages(),
        ext_modules=extensions(),
        cmdclass={"build_ext": Compile},
        options={"build_ext": {"parallel": JOBS}},
    )
