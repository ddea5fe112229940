"""Many books and accounts in this process, driven by arrays of commands."""

import threading

from pricetime.engine.codes import Bound
from pricetime.engine.controls import INT64_MAX, RULES_VERSION, Control
from pricetime.engine.core import Core
from pricetime.engine.kernel import Market
from pricetime.engine.receipts import RingBuffer
from pricetime.engine.records import Records
from pricetime.engine.settings import (
    DEFAULT_VENUE_CAPACITY,
    MAX_VENUE_CAPACITY,
    AccountLimits,
    BookConfig,
    account_commands,
    book_commands,
    check_whole,
    command,
)
from pricetime.engine.views import Depth, OpenOrder


class Venue:
    """The engine of a whole exchange. `capacity` bounds its live orders over all books."""

    def __init__(
        self, capacity: int = DEFAULT_VENUE_CAPACITY, receipts: RingBuffer | None = None
    ) -> None:
        check_whole("capacity", capacity, 1, MAX_VENUE_CAPACITY)
        self._core = Core(Market(capacity, Bound.INSTRUMENTS), receipts)
        self._core.market.rules = RULES_VERSION
        self._listing = threading.Lock()

    def add_instrument(self, config: BookConfig) -> int:
        """Returns the number that commands and reports use for it, counting from 1."""
        if not isinstance(config, BookConfig):
            raise TypeError(f"config must be a BookConfig, not {config!r}")
        with self._listing:
            number = self._core.market.book_count + 1
            if number > Bound.INSTRUMENTS:
                raise ValueError(f"a venue holds at most {Bound.INSTRUMENTS:,} instruments")
            self._core.process(book_commands(number, config), True)
        return number

    def limit_account(self, account: int, limits: AccountLimits) -> None:
        check_whole("account", account, 0, Bound.ACCOUNTS)
        if not isinstance(limits, AccountLimits):
            raise TypeError(f"limits must be an AccountLimits, not {limits!r}")
        self._core.process(account_commands(account, limits), True)

    def process(self, commands: Records) -> Records:
        """Runs a `COMMAND` array, without the GIL, and returns a `REPORT` array."""
        return self._core.process(commands)

    def order(self, order_id: int, account: int = 0) -> OpenOrder | None:
        check_whole("order_id", order_id, 0, 2**64 - 1)
        orders = OpenOrder.from_rows(self._ask(Control.GET_ORDER, account, id=order_id))
        return orders[0] if orders else None

    def open_orders(self, account: int = 0) -> list[OpenOrder]:
        return OpenOrder.from_rows(self._ask(Control.GET_ORDERS, account))

    def depth(self, levels: int = 10, instrument: int = 1) -> Depth:
        check_whole("levels", levels, 0, INT64_MAX)
        check_whole("instrument", instrument, 1, self._core.market.book_count)
        return Depth.from_rows(self._ask(Control.GET_DEPTH, 0, instrument=instrument, price=levels))

    def _ask(self, query: Control, account: int, **fields: int) -> Records:
        check_whole("account", account, 0, Bound.ACCOUNTS)
        return self._core.process(command(query, account=account, **fields), True)
