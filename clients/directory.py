"""The instruments that a venue lists, and the words for its codes."""

from collections.abc import Callable, Iterable
from enum import IntEnum
from functools import lru_cache

from pricetime.engine.codes import NO_SUCH_INSTRUMENT
from pricetime.protocol.decimals import Grid, Instrument, Number, to_decimal
from pricetime.protocol.messages import Listing


# Traders repeat few prices, and converting one costs more than all the rest of sending an order.
# Types are kept apart, or the float 1.5 would pass as the Decimal that it equals.
@lru_cache(maxsize=16_384, typed=True)
def count_steps(grid: Grid, value: Number) -> int:
    return grid.count(value)


class _NoGrid(Grid):
    def count(self, value: Number) -> int:
        to_decimal(value)
        return 0


# Stands in for a symbol that is not listed, so that the venue rejects the request in its turn.
UNLISTED = Instrument(Listing(NO_SUCH_INSTRUMENT, "", "1", "1"))
UNLISTED.prices = UNLISTED.quantities = _NoGrid(1)


class Directory:
    def __init__(self) -> None:
        self.by_symbol: dict[str, Instrument] = {}
        self.refresh: Callable[[], object] = lambda: None  # takes in listings that have just come
        self._by_number: dict[int, Instrument] = {}
        self._by_grids: dict[tuple[object, object], Instrument] = {}

    def add(self, listings: Iterable[Listing]) -> None:
        for listing in listings:
            if listing.number not in self._by_number:
                instrument = Instrument(listing)
                self._by_grids.setdefault((instrument.tick, instrument.lot), instrument)
                self._by_number[listing.number] = self.by_symbol[listing.symbol] = instrument

    def numbered(self, number: int) -> Instrument:
        return self._by_number.get(number, UNLISTED)

    def named(self, symbol: str) -> Instrument:
        if not isinstance(symbol, str):
            raise TypeError(f"a symbol must be a string, not {symbol!r}")
        if symbol not in self.by_symbol:
            self.refresh()
        return self.by_symbol.get(symbol, UNLISTED)

    def listed(self, symbol: str) -> Instrument:
        if self.named(symbol) is UNLISTED:
            symbols = list(self.by_symbol)
            some = ", ".join(symbols[:10]) + (", ..." if symbols[10:] else "")
            raise ValueError(f"the venue has no instrument {symbol!r}; it lists {some or 'none'}")
        return self.by_symbol[symbol]

    def scale(self, symbol: str | None) -> tuple[int, Instrument]:
        """The number to send with a change to an order, and whose grids convert the change."""
        if symbol is not None:
            instrument = self.named(symbol)
            return instrument.number, instrument
        if len(self._by_grids) > 1:
            raise ValueError("give the order's symbol: the instruments differ in tick or lot")
        return 0, (*self._by_grids.values(), UNLISTED)[0]


class Words:
    """The lower-case names of one enum's codes."""

    def __init__(self, name: str, codes: type[IntEnum]) -> None:
        self._name = name
        self._enum = codes
        self.codes = {code.name.lower(): int(code) for code in codes}
        self._words = {code: word for word, code in self.codes.items()}

    def code(self, word: str | IntEnum) -> int:
        if isinstance(word, self._enum):
            return int(word)
        if isinstance(word, str) and word in self.codes:
            return self.codes[word]
        raise ValueError(f"{self._name} must be one of {', '.join(self.codes)}, not {word!r}")

    def word(self, code: int) -> str:
        """A code that is newer than this client still gets a word."""
        return self._words.get(code) or f"code_{code}"
