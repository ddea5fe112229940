"""What it takes to make a file, and its name, outlast a power cut."""

import fcntl
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pricetime.server.journal.base import JournalError

TEMPORARY = ".tmp"
# Bulk writes are synced this often, so that an append's sync never queues behind much.
STEP_BYTES = 1 << 20


def sync(fd: int) -> None:
    if hasattr(os, "fdatasync"):
        os.fdatasync(fd)
    else:  # macOS, whose fsync stops at the drive's cache
        fcntl.fcntl(fd, getattr(fcntl, "F_FULLFSYNC"))  # noqa: B009


@contextmanager
def opened(path: Path, flags: int) -> Iterator[int]:
    fd = os.open(path, flags, 0o600)
    try:
        yield fd
    finally:
        os.close(fd)


def sync_folder(folder: Path) -> None:
    with opened(folder, os.O_RDONLY) as fd:
        os.fsync(fd)


def make_folder(folder: Path) -> None:
    if not folder.exists():
        make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        sync_folder(folder.parent)


def write_at(fd: int, data: bytes | memoryview, offset: int) -> None:
    written = os.pwrite(fd, data, offset)
    while written < len(data):  # the next attempt says why the last fell short
        written += os.pwrite(fd, data[written:], offset + written)


def reserve(fd: int, start: int, end: int) -> None:
    """The room reads as zeros. Really writing them gained nothing, and caused stalls."""
    if hasattr(os, "posix_fallocate"):
        os.posix_fallocate(fd, start, end - start)


def write_whole(path: Path, parts: Iterable[bytes | memoryview]) -> None:
    """Afterwards, and after a crash, the file is either all there or as it was."""
    draft = path.with_name(path.name + TEMPORARY)
    try:
        with opened(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC) as fd:
            offset = synced = 0
            for step in steps(parts, STEP_BYTES):
                write_at(fd, step, offset)
                offset += len(step)
                if offset - synced >= STEP_BYTES:
                    sync(fd)
                    synced = offset
            sync(fd)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    sync_folder(path.parent)


def steps(parts: Iterable[bytes | memoryview], step_bytes: int) -> Iterator[memoryview]:
    for part in parts:
        view = memoryview(part)
        for start in range(0, view.nbytes, step_bytes):
            yield view.cast("B")[start : start + step_bytes]


@contextmanager
def attempt(what: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise JournalError(f"cannot {what}: {error.strerror or error}") from error
