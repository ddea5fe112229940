"""A file or a pipe as runs of whole lines, with a progress bar if it is long."""

import io
import os
import sys
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from pricetime.cli.errors import CommandError
from pricetime.cli.files.compressed import Damaged, unpacked
from pricetime.config.text import decode

BLOCK_BYTES = 1 << 18  # some ten thousand rows: enough to repay NumPy, few enough to stay in cache
MAX_LINE = 1 << 16  # characters; a file without line ends must not fill memory
LONG_FILE_BYTES = 4 << 20  # anything shorter is done before a bar could be read


@dataclass(frozen=True)
class Lines:
    first: int  # the number of the first, from 1
    text: str  # every line has its end, except perhaps the last of a file

    def split(self, count: int) -> tuple["Lines", "Lines"]:
        """The first `count` lines, and the rest."""
        parts = self.text.split("\n", count)
        rest = parts[count] if len(parts) > count else ""
        return Lines(self.first, self.text.removesuffix(rest)), Lines(self.first + count, rest)


def name_of(path: str) -> str:
    return "standard input" if path == "-" else path


def read_lines(path: str, encoding: str | None) -> Generator[Lines, None, None]:
    """Gives what has arrived without waiting for more, so a slow pipe is answered as it goes."""
    line_ends = io.IncrementalNewlineDecoder(None, translate=True)
    number, rest = 1, ""
    with closing(_read_blocks(path)) as blocks:
        for text in decode(blocks, name_of(path), encoding):
            text, end, rest = (rest + line_ends.decode(text)).rpartition("\n")
            if end:
                yield Lines(number, text + end)
                number += text.count("\n") + 1
            if len(rest) > MAX_LINE:
                raise CommandError(
                    f"{name_of(path)}, line {number}: longer than {MAX_LINE} characters"
                )
    if rest:
        yield Lines(number, rest + line_ends.decode("", final=True))


def _read_blocks(path: str) -> Generator[bytes, None, None]:
    try:
        with io.FileIO(0, closefd=False) if path == "-" else io.FileIO(Path(path)) as file:
            blocks = iter(lambda: os.read(file.fileno(), BLOCK_BYTES), b"")
            yield from unpacked(
                _with_progress(blocks, os.fstat(file.fileno()).st_size), BLOCK_BYTES
            )
    except Damaged as error:
        raise CommandError(f"{name_of(path)}: {error}") from None
    except OSError as error:
        raise CommandError(f"{name_of(path)}: {error.strerror}") from None


def _with_progress(blocks: Iterator[bytes], size: int) -> Iterator[bytes]:
    """A pipe has no size, so it shows itself to be long only on the way."""
    bar, done = None, 0
    with ExitStack() as stack:
        for block in blocks:
            if bar is None and max(size, done) >= LONG_FILE_BYTES and sys.stderr.isatty():
                from tqdm import tqdm

                bar = tqdm(total=size or None, initial=done, unit="B", unit_scale=True, leave=False)
                stack.enter_context(bar)
            yield block
            done += len(block)
            if bar is not None:
                bar.update(len(block))
