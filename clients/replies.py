"""A request or query from when it is queued until it is answered, and how its answer is read."""

from collections.abc import Callable
from typing import Any, Generic, Protocol, TypeAlias, TypeVar

from msgspec import Struct

from pricetime.clients.answers import Depth, OpenOrders, OrderState
from pricetime.clients.directory import Directory
from pricetime.clients.errors import ClientError
from pricetime.clients.packing import join
from pricetime.engine.records import Records

T = TypeVar("T")
Reader: TypeAlias = Callable[[int | None, list[Any], Directory], T]


class Signal(Protocol):
    def set(self) -> None: ...


class Reply(Struct, Generic[T], eq=False, gc=False):
    id: int | None  # of the order, if the request names one
    _read: Reader[T]
    _parts: list[Any] = []
    _signal: Signal | None = None
    _error: ClientError | None = None
    done: bool = False

    def finish(self, error: ClientError | None = None) -> None:
        self._error = self._error or error
        self.done = True
        if self._signal is not None:
            self._signal.set()

    def __repr__(self) -> str:
        return f"{type(self).__name__}(id={self.id}, done={self.done})"


def read_records(_: object, parts: list[Records], __: Directory) -> Records:
    return join(parts)


def read_orders(_: object, parts: list[OpenOrders], __: Directory) -> OpenOrders:
    return parts[0]


def read_order(_: object, parts: list[OpenOrders], __: Directory) -> OrderState:
    return OrderState(parts[0][0] if parts[0] else None, parts[0].seq)


def read_depth(_: object, parts: list[Any], directory: Directory) -> Depth:
    return Depth(parts[0], directory.numbered(parts[0].instrument))
