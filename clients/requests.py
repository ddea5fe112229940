"""Every request, written once. Each client decides what sending one returns."""

from functools import lru_cache
from typing import Any, Generic, Literal, TypeAlias, TypedDict, TypeVar, Unpack

from pricetime.clients.arguments import flag, whole
from pricetime.clients.core.calling import NO_ID
from pricetime.clients.directory import Directory, count_steps
from pricetime.clients.views import SIDES, STPS, TIFS, TRIGGERS
from pricetime.engine.codes import Bound, Side, TimeInForce
from pricetime.protocol import messages as wire
from pricetime.protocol.decimals import Grid, Instrument, Number

Result = TypeVar("Result")
SideName: TypeAlias = Literal["buy", "sell"]

MARKET = "market"

_BUY, _SELL = int(Side.BUY), int(Side.SELL)


class OrderOptions(TypedDict, total=False):
    id: int | None
    tif: Literal["gtc", "ioc", "fok", "gtd", "day"]
    post_only: bool
    stp: Literal["none", "cancel_taker", "cancel_maker", "cancel_both", "decrement"]
    display: Number | None
    stop: Number | None
    trigger: Literal["trade", "quote"]
    expire_ns: int | None  # since the Unix epoch; makes the order `gtd` unless `tif` is given


def depth_query(directory: Directory, symbol: str, levels: int) -> wire.GetDepth:
    levels = whole("levels", levels, Bound.DEPTH_LEVELS + 1)
    return wire.GetDepth(0, directory.listed(symbol).number, levels)


def _steps(grid: Grid, value: Number | None) -> int | None:
    return None if value is None else count_steps(grid, value)


@lru_cache(maxsize=16_384, typed=True)  # as `count_steps` is
def _limit(prices: Grid, price: Number) -> int | None:
    return None if isinstance(price, str) and price == MARKET else prices.count(price)


def _set_options(add: wire.Add, instrument: Instrument, options: OrderOptions) -> None:
    value: Any
    for name, value in options.items():
        if name not in OrderOptions.__annotations__:
            known = ", ".join(OrderOptions.__annotations__)
            raise TypeError(f"an order has no option {name!r}; there are {known}")
        if value is None:
            continue
        if name == "id":
            add.id = whole("id", value)
        elif name == "tif":
            add.tif = TIFS.code(value)
        elif name == "post_only":
            add.post_only = flag("post_only", value)
        elif name == "stp":
            add.stp = STPS.code(value)
        elif name == "display":
            add.display = count_steps(instrument.quantities, value)
        elif name == "stop":
            add.stop = count_steps(instrument.prices, value)
        elif name == "trigger":
            add.trigger = TRIGGERS.code(value)
        else:
            add.expire_ns = whole("expire_ns", value, 2**63)
            if options.get("tif") is None:
                add.tif = int(TimeInForce.GTD)


class Requests(Generic[Result]):
    """Prices and quantities are strings, ints or Decimals on the instrument's grid.

    A value that cannot be sent raises `TypeError` or `ValueError`, and nothing is sent.
    """

    _directory: Directory

    def _submit(self, message: Any, id: int | None) -> Result:
        """Sends a request whose number is still to be filled in."""
        raise NotImplementedError

    def buy(
        self, symbol: str, qty: Number, price: Number, **options: Unpack[OrderOptions]
    ) -> Result:
        """A limit order, or a market order if `price` is "market"."""
        return self._add(_BUY, symbol, qty, price, options)

    def sell(
        self, symbol: str, qty: Number, price: Number, **options: Unpack[OrderOptions]
    ) -> Result:
        """A limit order, or a market order if `price` is "market"."""
        return self._add(_SELL, symbol, qty, price, options)

    def cancel(self, id: int) -> Result:
        if type(id) is not int or not 0 <= id < 2**63:
            id = whole("id", id)
        return self._submit(wire.Cancel(0, id), id)

    def reduce(self, id: int, qty: Number, *, symbol: str | None = None) -> Result:
        """Takes `qty` off an order, which keeps its place."""
        id = whole("id", id)
        number, instrument = self._directory.scale(symbol)
        return self._submit(wire.Reduce(0, id, count_steps(instrument.quantities, qty), number), id)

    def modify(
        self,
        id: int,
        *,
        price: Number | None = None,
        qty: Number | None = None,
        stop: Number | None = None,
        total_qty: Number | None = None,
        symbol: str | None = None,
    ) -> Result:
        """Changes an order, which loses its place. `total_qty` counts what has filled."""
        id = whole("id", id)
        number, instrument = self._directory.scale(symbol)
        prices, lots = instrument.prices, instrument.quantities
        message = wire.Modify(0, id, _steps(prices, price), _steps(lots, qty), number)
        message.stop, message.total_qty = _steps(prices, stop), _steps(lots, total_qty)
        return self._submit(message, id)

    def cancel_all(self, symbol: str | None = None, side: SideName | None = None) -> Result:
        number = 0 if symbol is None else self._number(symbol)
        code = None if side is None else SIDES.code(side)
        return self._submit(wire.CancelAll(0, number, code), None)

    def _add(
        self, side: int, symbol: str, qty: Number, price: Number, options: OrderOptions
    ) -> Result:
        instrument = self._directory.by_symbol.get(symbol) or self._named(symbol)
        ticks = _limit(instrument.prices, price)
        lots = count_steps(instrument.quantities, qty)
        add = wire.Add(0, NO_ID, instrument.number, side, ticks, lots)
        if options:
            _set_options(add, instrument, options)
        return self._submit(add, add.id)

    def _number(self, symbol: str) -> int:
        return self._named(symbol).number

    def _named(self, symbol: str) -> Instrument:
        return self._directory.named(symbol)
