"""The part of Cython's pure-Python mode that compiled modules use. Cython ships no types for it."""

from contextlib import AbstractContextManager
from typing import Any, TypeVar

_T = TypeVar("_T")

compiled: bool
gil: AbstractContextManager[None]
nogil: AbstractContextManager[None]

def address(value: object) -> Any: ...
def cast(kind: object, value: object) -> Any: ...
def declare(kind: type[_T]) -> _T: ...
def sizeof(kind: object) -> int: ...
