"""Brings the stored venue into line with the configuration, when a server begins to write."""

import secrets
from collections.abc import Iterator
from decimal import Decimal

from pricetime.config import load_config
from pricetime.config.schema import Config, InstrumentConfig
from pricetime.engine.codes import Bound
from pricetime.engine.controls import Control
from pricetime.engine.kernel import Market
from pricetime.engine.records import Records
from pricetime.engine.settings import (
    AccountLimits,
    account_commands,
    book_commands,
    capacity_commands,
    command,
    rules_commands,
)
from pricetime.server.errors import ServerError
from pricetime.server.network.operating.access import OPERATOR, Access
from pricetime.server.network.operating.work import joined
from pricetime.server.state.directory import AccountNote, Directory, InstrumentNote, VenueNote


def listing_commands(directory: Directory, instrument: InstrumentConfig) -> Records:
    """Opens a new instrument's book and then names it."""
    number = len(directory.names.listings) + 1
    if number > Bound.INSTRUMENTS:
        raise ValueError(f"a venue holds at most {Bound.INSTRUMENTS:,} instruments")
    if instrument.symbol in directory.instruments:
        raise ValueError(f"{instrument.symbol} is listed already")
    book = book_commands(number, instrument.book_config())
    return joined(book, directory.write(InstrumentNote(instrument.listing(number))))


def check_config(config: Config, directory: Directory) -> None:
    """Stored prices count ticks and stored quantities lots, so neither step can ever change."""
    for instrument in config.instruments:
        if stored := directory.instruments.get(instrument.symbol):
            for key in ("tick", "lot"):
                if getattr(instrument, key) != Decimal(getattr(stored, key)):
                    raise ServerError(
                        f"{instrument.symbol} has {key} {getattr(instrument, key):f} in the "
                        f"configuration but {getattr(stored, key)} in the journal, and a {key} "
                        "cannot change: put it back, or list a new symbol"
                    )


def opening_commands(
    config: Config, access: Access, directory: Directory, market: Market
) -> Iterator[Records]:
    """The engine must be idle until the last is made."""
    if not directory.names.venue:
        yield directory.write(VenueNote(secrets.randbelow(2**53 - 1) + 1))  # exact in JavaScript
    yield rules_commands()
    yield capacity_commands(config.limits.max_orders)

    # A venue that is started once without its configuration should not gain the demo instrument.
    only_demo = config.instruments == load_config(None).instruments
    for instrument in config.instruments:
        if stored := directory.instruments.get(instrument.symbol):
            yield book_commands(stored.number, instrument.book_config())
        elif not (only_demo and directory.instruments):
            try:
                yield listing_commands(directory, instrument)
            except ValueError as error:
                raise ServerError(str(error)) from None

    for name in [*access.accounts, *([OPERATOR] if access.needs_key else [])]:
        if name not in directory.accounts:
            if len(directory.accounts) >= Bound.ACCOUNTS:
                raise ServerError(f"a venue holds at most {Bound.ACCOUNTS:,} accounts")
            yield directory.write(AccountNote(name))
    records = market.memory.arrays["accounts"]
    for name, number in directory.accounts.items():
        limits = access.accounts[name].limits() if name in access.accounts else AccountLimits()
        if records["guarded"][number] or limits != AccountLimits():
            yield account_commands(number, limits)
    yield command(Control.LOGOUT_ALL)  # their connections ended with the last server
