"""Columns of text on the way in and out. A Python object for each cell would cost fivefold."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pricetime.cli.files import loops
from pricetime.cli.files.loops import Array

_NUMBER_BYTES = 23  # twenty digits, a sign, a point and a comma


@dataclass(frozen=True)
class Digits:
    """Cells read as digits around one point or comma at most. Only the `plain` ones are that."""

    plain: Array
    value: Array  # as if there were no mark
    count: Array
    places: Array  # digits after the mark
    mark: Array  # its byte, or zero


@dataclass(frozen=True)
class Cells:
    """One column that was read: where each of its cells lies in some UTF-8."""

    data: bytes
    starts: Array
    ends: Array

    def only(self, rows: Array) -> "Cells":
        return Cells(self.data, self.starts[rows], self.ends[rows])

    def texts(self) -> list[str]:
        spans = zip(self.starts.tolist(), self.ends.tolist(), strict=True)
        return [self.data[start:end].decode() for start, end in spans]

    def distinct(self) -> tuple[list[str], Array]:
        """The different texts, in order of first appearance, and each cell's place among them."""
        places, firsts = np.empty((2, len(self.starts)), np.int64)
        count = loops.find_distinct(self.data, self.starts, self.ends, places, firsts)
        return self.only(firsts[:count]).texts(), places

    def digits(self) -> Digits:
        values = np.zeros(len(self.starts), np.uint64)
        shapes = np.zeros((3, len(self.starts)), np.int64)
        loops.scan_digits(self.data, self.starts, self.ends, values, shapes)
        return Digits(shapes[0] > 0, values, *shapes)


class Words:
    """Numbered texts for a `Page` to choose from."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self.data, self.ends, self.longest = b"", np.zeros(1, np.int64), 0
        self.extend(texts)

    def __len__(self) -> int:
        return len(self.ends) - 1

    def extend(self, texts: Iterable[str]) -> None:
        """Replaces its fields rather than changing them, so that a shallow copy stays as it was."""
        if encoded := [text.encode() for text in texts]:
            lengths = np.array([len(each) for each in encoded])
            self.ends = np.append(self.ends, len(self.data) + lengths.cumsum())
            self.data += b"".join(encoded)
            self.longest = max(self.longest, lengths.max())


class Page:
    """Rows of CSV, put together a column at a time."""

    def __init__(self, rows: int) -> None:
        self._used = np.zeros(rows, np.int64)
        self._page = np.empty((rows, 128), np.uint8)  # it grows if that is too narrow

    def add_words(self, words: Words, choices: Array) -> None:
        self._make_room(words.longest + 1)
        loops.put_texts(self._page, self._used, words.data, words.ends, choices.astype(np.int64))

    def add_numbers(self, values: Array, shown: Array | bool, places: Array | int = 0) -> None:
        """Each value is a count of its last decimal place."""
        self._make_room(_NUMBER_BYTES)
        signs, decimals = np.where(values < 0, -1, 1) * shown, np.full_like(self._used, places)
        loops.put_numbers(self._page, self._used, abs(values).astype(np.uint64), signs, decimals)

    def text(self) -> str:
        lines = np.empty(self._used.sum(), np.uint8)
        loops.join_rows(self._page, self._used, lines)
        return lines.tobytes().decode()

    def _make_room(self, size: int) -> None:
        if self._used.max() + size > self._page.shape[1]:
            self._page = np.pad(self._page, ((0, 0), (0, 2 * size)))
