"""Wire messages as people read them: decimals and words, built only when asked for."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any, Generic, NamedTuple, TypeVar

from msgspec import Struct

from pricetime.clients.directory import Words
from pricetime.engine.codes import (
    Cause,
    Channel,
    Detail,
    Event,
    Phase,
    SelfTrade,
    Side,
    TimeInForce,
    Trigger,
)
from pricetime.protocol.decimals import Instrument

T = TypeVar("T")

CAUSES = Words("cause", Cause)
CHANNELS = Words("channel", Channel)
DETAILS = Words("detail", Detail)
EVENTS = Words("event", Event)
PHASES = Words("phase", Phase)
SIDES = Words("side", Side)
STPS = Words("stp", SelfTrade)
TIFS = Words("tif", TimeInForce)
TRIGGERS = Words("trigger", Trigger)


class Level(NamedTuple):
    price: Decimal
    qty: Decimal


class View(Struct, eq=False, gc=False):
    raw: Any  # the wire message, in ticks, lots and codes
    instrument: Instrument

    @property
    def symbol(self) -> str:
        return self.instrument.symbol

    def __eq__(self, other: object) -> bool:
        return isinstance(other, View) and bool(self.raw == other.raw)

    def __repr__(self) -> str:
        names = [name for name, field in vars(type(self)).items() if isinstance(field, Field)]
        return describe(self, ["symbol", *names])


def describe(thing: object, names: list[str]) -> str:
    fields = ", ".join(f"{name}={getattr(thing, name)!r}" for name in names)
    return f"{type(thing).__name__}({fields})"


class Field(Generic[T]):
    """Reads the wire message's field of the same name. None stays None."""

    def __init__(self, convert: Callable[[Instrument, Any], T]) -> None:
        self._convert = convert

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, view: View | None, owner: type) -> T:
        if view is None:
            return self  # type: ignore[return-value]
        value = getattr(view.raw, self._name)
        return value if value is None else self._convert(view.instrument, value)  # type: ignore[return-value]


def as_is(_: Instrument, value: Any) -> Any:
    return value


def as_price(instrument: Instrument, ticks: int) -> Decimal:
    return instrument.prices.value(ticks)


def as_qty(instrument: Instrument, lots: int) -> Decimal:
    return instrument.quantities.value(lots)


def as_amount(_: Instrument, text: str) -> Decimal:
    return Decimal(text)


def as_levels(instrument: Instrument, levels: list[tuple[int, int]]) -> list[Level]:
    return [Level(as_price(instrument, ticks), as_qty(instrument, lots)) for ticks, lots in levels]


def as_word(words: Words) -> Callable[[Instrument, int], str]:
    return lambda _, code: words.word(code)
