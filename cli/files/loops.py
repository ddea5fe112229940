# cython: wraparound=False, initializedcheck=False
"""The loops over single bytes. They are compiled, with their bounds checks left on."""

from typing import Any, TypeAlias

import cython
import numpy as np
from numpy.typing import NDArray

if not cython.compiled:
    from ctypes import memmove

Array: TypeAlias = NDArray[Any]


def find_cells(data: bytes, delimiter: int, starts: Array, ends: Array) -> int:
    """Counts rows, and fills in where their cells lie. Zero if a line needs more than splitting."""
    last, row, column, start = len(starts) - 1, 0, 0, 0
    for place in range(len(data)):
        byte = data[place]
        if byte == delimiter or byte == ord("\n"):
            if (column == last) != (byte == ord("\n")):
                return 0
            if start < place and (data[start] == ord(" ") or data[place - 1] == ord(" ")):
                return 0
            starts[column, row], ends[column, row] = start, place
            start = place + 1
            row += column == last
            column = 0 if column == last else column + 1
        elif byte < ord(" ") or byte == ord('"'):
            return 0
    return row


def find_distinct(data: bytes, starts: Array, ends: Array, places: Array, firsts: Array) -> int:
    """Counts the different texts. Fills in the first row of each, and which each row holds."""
    mask = (2 << len(starts).bit_length()) - 1
    slots = np.full(mask + 1, -1, np.int64)
    count = 0
    for row in range(len(starts)):
        start, end, mixed = starts[row], ends[row], 0
        for place in range(start, end):
            mixed = (mixed * 16_777_619 + data[place]) & 0xFFFFFFF
        slot = mixed & mask
        while slots[slot] >= 0:
            first = firsts[slots[slot]]
            if _same(data, start, end, starts[first], ends[first]):
                break
            slot = (slot + 1) & mask
        if slots[slot] < 0:
            slots[slot], firsts[count] = count, row
            count += 1
        places[row] = slots[slot]
    return count


def _same(data: bytes, start: int, end: int, other_start: int, other_end: int) -> bool:
    if end - start != other_end - other_start:
        return False
    while start < end and data[start] == data[other_start]:
        start, other_start = start + 1, other_start + 1
    return start == end


def scan_digits(data: bytes, starts: Array, ends: Array, values: Array, shapes: Array) -> None:
    """Reads digits around one point or comma at most, as if the mark were not there.

    A shape is the count of digits, those after the mark, and the mark. It stays zero for any other
    cell, and for one that is near overflowing 64 bits.
    """
    near_overflow = 1_844_674_407_370_955_161  # a tenth of 2**64
    for row in range(len(starts)):
        value, count, places, mark = 0, 0, 0, 0
        for place in range(starts[row], ends[row]):
            byte = data[place]
            if ord("0") <= byte <= ord("9") and value < near_overflow:
                value = value * 10 + (byte - ord("0"))
                count += 1
                places += mark != 0
            elif not mark and (byte == ord(".") or byte == ord(",")):
                mark = byte
            else:
                break
        else:
            values[row] = value
            shapes[0, row], shapes[1, row], shapes[2, row] = count, places, mark


def put_texts(page: Array, used: Array, data: bytes, ends: Array, choices: Array) -> None:
    """Adds a chosen text and a comma to each row of the page. Text `n` ends at `ends[n + 1]`."""
    for row in range(len(used)):
        cursor, choice = used[row], choices[row]
        for place in range(ends[choice], ends[choice + 1]):
            page[row, cursor] = data[place]
            cursor += 1
        page[row, cursor] = ord(",")
        used[row] = cursor + 1


def put_numbers(page: Array, used: Array, sizes: Array, signs: Array, places: Array) -> None:
    """Adds a decimal and a comma to each row. A sign is -1 or 1, or 0 for an empty cell."""
    for row in range(len(used)):
        cursor = used[row]
        if signs[row] < 0:
            page[row, cursor] = ord("-")
            cursor += 1
        if signs[row]:
            size, decimals = sizes[row], places[row]
            count, rest = 1, size // 10
            while rest or count <= decimals:
                count, rest = count + 1, rest // 10
            cursor += count + (decimals > 0)
            if decimals:
                page[row, cursor - 1 - decimals] = ord(".")
            for digit in range(count):
                page[row, cursor - 1 - digit - (0 < decimals <= digit)] = ord("0") + size % 10
                size //= 10
        page[row, cursor] = ord(",")
        used[row] = cursor + 1


def join_rows(page: Array, used: Array, lines: Array) -> None:
    """Copies the rows end to end, each with a line end for its last comma."""
    cursor = 0
    for row in range(len(used)):
        size = used[row]
        page[row, size - 1] = lines[cursor + size - 1] = ord("\n")  # first, to check the bounds
        memmove(cython.address(lines[cursor]), cython.address(page[row, 0]), size)
        cursor += size
