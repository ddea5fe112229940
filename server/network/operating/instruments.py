"""Lists, changes and delists instruments."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from pricetime.config import ConfigError
from pricetime.config.instruments import FEE_KEYS, InstrumentConfig
from pricetime.config.money import Money
from pricetime.config.settings import to_settings
from pricetime.engine.codes import MAX_PRICE, MAX_QTY, Bound
from pricetime.engine.commands import DelistCommand, TrimCommand
from pricetime.engine.controls import NO_PRICE, Rank
from pricetime.engine.kernel import Market
from pricetime.engine.records import Records, joined
from pricetime.engine.settings import book_commands
from pricetime.protocol.decimals import Grid, Instrument
from pricetime.server.network.operating.entries import Draft, Entries
from pricetime.server.state.directory import Directory, Entry, InstrumentNote


class Instruments:
    def __init__(self, directory: Directory, market: Market) -> None:
        self.entries = Entries(directory, "instruments", InstrumentConfig, "symbol")
        self._directory, self._market = directory, market

    def listed(self, symbol: str) -> InstrumentConfig | None:
        entry = self.entries.stored.get(symbol)
        return None if entry is None or entry.removed else self.entries.table(symbol)

    def open_orders(self, number: int) -> int:
        memory = self._market.memory
        resting = memory.array("ladders")["orders"][number * Rank.COUNT :][: Rank.STOPS].sum()
        return int(resting + memory.array("books")["stops"][number])

    def check_steps(self, instrument: InstrumentConfig, source: str) -> None:
        """Stored prices count ticks and stored quantities lots, so neither step can ever change."""
        if stored := self._directory.instruments.get(instrument.symbol):
            for key in ("tick", "lot"):
                if getattr(instrument, key) != Decimal(getattr(stored, key)):
                    raise ConfigError(
                        f"{instrument.symbol} has {key} {getattr(instrument, key):f} in the "
                        f"{source} but {getattr(stored, key)} in the journal, and a {key} "
                        "cannot change: put it back, or list a new symbol"
                    )

    def check(self, drafts: Sequence[Draft[InstrumentConfig]]) -> None:
        listed = self._directory.instruments
        if len(listed) + sum(draft.name not in listed for draft in drafts) > Bound.INSTRUMENTS:
            raise ConfigError(f"a venue holds at most {Bound.INSTRUMENTS:,} instruments")
        for symbol, _, new in drafts:
            self.check_steps(new, "request")
            if symbol not in listed:
                continue
            old = self.entries.table(symbol) or InstrumentConfig(symbol, new.tick, new.lot)
            number = listed[symbol].number
            for key in ("base", "quote", *FEE_KEYS):
                if getattr(new, key) != getattr(old, key) and self.open_orders(number):
                    raise ConfigError(
                        f"{key} of {symbol} can change only while it has no open orders: "
                        "leave it as it was until they have ended, or delist it first"
                    )

    def write(self, draft: Draft[InstrumentConfig], money: Money) -> Records:
        listing = self._directory.instruments.get(draft.name)
        number = listing.number if listing else len(self._directory.instruments) + 1
        commands = [
            book_commands(number, draft.table.book_config()),
            money.instrument_commands(number, draft.table),
        ]
        if listing:
            commands.append(TrimCommand(instrument=number).pack())
            old = self.entries.stored.get(draft.name)
            if draft.entry.removed != bool(old and old.removed):
                undo = not draft.entry.removed
                commands.append(DelistCommand(instrument=number, undo=undo).pack())
        else:
            commands.append(self._directory.write(InstrumentNote(draft.table.listing(number))))
        return joined(*commands, self.entries.write(draft))

    def unrecorded(self) -> Iterator[Draft[InstrumentConfig]]:
        """The first release kept limits only in the books, from which this reads them."""
        for listing in self._directory.names.listings:
            if listing.symbol not in self.entries.stored:
                book = self._market.memory.array("books")[listing.number]
                table = _table_of(Instrument(listing), book)
                yield Draft(listing.symbol, Entry(to_settings(table)), table)


def _table_of(instrument: Instrument, book: Records) -> InstrumentConfig:
    def unless(default: int, field: str, grid: Grid) -> Decimal | None:
        return None if book[field] == default else grid.value(int(book[field]))

    prices, lots = instrument.prices, instrument.quantities
    return InstrumentConfig(
        instrument.symbol,
        instrument.tick,
        instrument.lot,
        min_price=unless(1, "min_price", prices),
        max_price=unless(MAX_PRICE, "max_price", prices),
        min_qty=unless(1, "min_qty", lots),
        max_qty=unless(MAX_QTY, "max_qty", lots),
        max_orders=int(book["side_capacity"]),
        band_percent=unless(0, "band_bps", Grid("0.01")),
        reference_price=unless(NO_PRICE, "reference", prices),
        auction_s=int(book["auction_ns"]) / 1e9,
    )
