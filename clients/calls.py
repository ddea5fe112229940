"""Writes a method once for both clients: it says what to send and how to read the answer.

`Client` then waits for the value, and `AsyncClient` returns an awaitable of it.
"""

from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, Concatenate, Generic, ParamSpec, Protocol, TypeVar, overload

from pricetime.clients.answers import Outcome
from pricetime.clients.core.replies import Answer

P = ParamSpec("P")
T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)

# Between the queries of a `Poll` that has caught up.
POLL_S = 0.05


@dataclass
class Request(Generic[T]):
    """A request whose caller gets something other than its plain `Outcome`."""

    message: Any
    read: Callable[[Outcome], T]


@dataclass
class Query(Generic[T]):
    """A query that is answered in parts. A refusal raises `ClientError`, and is not read."""

    message: Any
    read: Callable[[Answer], T]


@dataclass
class Poll(Generic[T]):
    """Asks again and again, and gives each item. Ends if none comes for `timeout_s`."""

    next_query: Callable[[], Query[Sequence[T]]]
    timeout_s: float | None


class _Blocking(Protocol):
    def __enter__(self) -> Any: ...


class _Asynchronous(Protocol):
    def __aenter__(self) -> Any: ...


class _Call(Protocol[P, T_co]):
    @overload
    def __get__(self, client: _Blocking, owner: type) -> Callable[P, T_co]: ...
    @overload
    def __get__(self, client: _Asynchronous, owner: type) -> Callable[P, Awaitable[T_co]]: ...


class _Stream(Protocol[P, T_co]):
    @overload
    def __get__(self, client: _Blocking, owner: type) -> Callable[P, Iterator[T_co]]: ...
    @overload
    def __get__(self, client: _Asynchronous, owner: type) -> Callable[P, AsyncIterator[T_co]]: ...


def call(describe: Callable[Concatenate[Any, P], Request[T] | Query[T]]) -> _Call[P, T]:
    @wraps(describe)
    def method(client: Any, /, *args: P.args, **options: P.kwargs) -> Any:
        return client._call(describe(client, *args, **options))

    return method


def stream(describe: Callable[Concatenate[Any, P], Poll[T]]) -> _Stream[P, T]:
    @wraps(describe)
    def method(client: Any, /, *args: P.args, **options: P.kwargs) -> Any:
        return client._poll(describe(client, *args, **options))

    return method
