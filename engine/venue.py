"""Many books and accounts in this process, driven by arrays of commands."""

import threading
from copy import deepcopy
from functools import partial
from typing import Any, Self, TypeVar

from pricetime.engine import accounting, pickling
from pricetime.engine.accounting import Balance, Refused
from pricetime.engine.assets import Amount, Asset, Limit, asset_commands, credit_commands
from pricetime.engine.codes import (
    EVERYONE,
    FEE_ACCOUNT,
    MAX_AMOUNT,
    MAX_PRICE,
    Bound,
    Detail,
    Event,
)
from pricetime.engine.commands import (
    DepositCommand,
    GetBalancesCommand,
    OpeningCommand,
    SettleCommand,
    WithdrawCommand,
)
from pricetime.engine.controls import RULES_VERSION, Control
from pricetime.engine.core import Core, only_reports
from pricetime.engine.funding import Funding, balances_from, funding_commands
from pricetime.engine.kernel import Market, copy_market
from pricetime.engine.receipts import RingBuffer
from pricetime.engine.records import Records, joined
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
from pricetime.engine.snapshot import capture
from pricetime.engine.views import Depth, OpenOrder

AnyVenue = TypeVar("AnyVenue", bound="Venue")


class Venue:
    """The engine of a whole exchange. `capacity` bounds its live orders over all books."""

    # In slots, so that `vars` holds only what a user or a subclass has added.
    __slots__ = ("__dict__", "__weakref__", "_assets", "_changing", "_core")

    def __init__(
        self, capacity: int = DEFAULT_VENUE_CAPACITY, receipts: RingBuffer | None = None
    ) -> None:
        check_whole("capacity", capacity, 1, MAX_VENUE_CAPACITY)
        self._start(_new_market(capacity), (), receipts)

    def _start(
        self, market: Market, assets: tuple[Asset, ...], receipts: RingBuffer | None
    ) -> Self:
        self._core = Core(market, receipts)
        self._assets = assets
        self._changing = threading.Lock()  # for calls of several steps, and all that use `_assets`
        return self

    def add_instrument(self, config: BookConfig, funding: Funding | None = None) -> int:
        """Returns the number that commands and reports use for it, counting from 1."""
        _check_type("config", config, BookConfig)
        with self._changing:
            number = self._core.market.book_count + 1
            if number > Bound.INSTRUMENTS:
                raise ValueError(f"a venue holds at most {Bound.INSTRUMENTS:,} instruments")
            commands = book_commands(number, config)
            if funding is not None:
                commands = joined(commands, self._fund(number, config, funding))
            self._core.process(commands, True)
        return number

    def limit_account(self, account: int, limits: AccountLimits) -> None:
        check_whole("account", account, 0, Bound.ACCOUNTS)
        _check_type("limits", limits, AccountLimits)
        self._core.process(account_commands(account, limits), True)

    def process(
        self,
        commands: Records,
        *,
        fees: bool = False,
        tops: Records | None = None,
        tops_of: int = 1,
    ) -> Records:
        """Runs a `COMMAND` array, without the GIL, and returns a `REPORT` array.

        `fees` adds the column `fee`. `tops` is filled with what `depth_array` would have given
        for the instrument `tops_of` after each command.
        """
        if fees is not False:
            _check_type("fees", fees, bool)
        with self._changing:
            rows, assets = self._core.process(commands, False, tops, tops_of), self._assets
        if fees:
            return accounting.with_fees(rows, assets)
        return only_reports(rows) if assets else rows

    def order(self, order_id: int, account: int = 0) -> OpenOrder | None:
        check_whole("order_id", order_id, 0, 2**64 - 1)
        orders = OpenOrder.from_rows(self._ask(Control.GET_ORDER, account, id=order_id))
        return orders[0] if orders else None

    def open_orders(self, account: int = 0) -> list[OpenOrder]:
        return OpenOrder.from_rows(self._ask(Control.GET_ORDERS, account))

    def volume_ahead(self, order_id: int, account: int = 0) -> int | None:
        """The shown volume before the order in its queue, or None if it is not resting."""
        return self._core.volume_ahead(order_id, account)

    def depth(self, levels: int = 10, instrument: int = 1) -> Depth:
        return self._core.depth(levels, instrument)

    def depth_array(self, levels: int = 10, instrument: int = 1) -> Records:
        """A row for each level: the bid's tick and volume, then the ask's. Zeros fill the rest."""
        return self._core.depth_array(levels, instrument)

    def add_asset(self, asset: Asset) -> int:
        """Returns its number, counting from 1."""
        _check_type("asset", asset, Asset)
        with self._changing:
            number = len(self._assets) + 1
            if number > Bound.ASSETS:
                raise ValueError(f"a venue holds at most {Bound.ASSETS:,} assets")
            self._core.process(asset_commands(number, asset), True)
            self._assets += (asset,)
        return number

    def open_account(self, account: int) -> None:
        """Deposits each asset's `opening`, unless the account has had it."""
        check_whole("account", account, 0, Bound.ACCOUNTS)
        with self._changing:
            openings = [
                OpeningCommand(account=account, asset=number, amount=units).pack()
                for number, asset in enumerate(self._assets, 1)
                if (units := asset.units(asset.opening))
            ]
            if openings:
                self._core.process(joined(*openings), True)

    def set_credit(
        self,
        account: int,
        asset: int,
        credit: Limit | None = None,
        *,
        max_balance: Limit | None = None,
    ) -> None:
        """Replaces both of the account's own limits. Where one is None, the asset's holds."""
        check_whole("account", account, 0, Bound.ACCOUNTS)
        with self._changing:
            commands = credit_commands(account, asset, self._asset(asset), credit, max_balance)
            is_limited = max_balance not in (None, "unlimited")
            if is_limited and self._core.look(partial(accounting.is_quote, asset=asset)):
                raise ValueError(f"max_balance cannot limit asset {asset}, which is a quote")
            self._core.process(commands, True)

    def deposit(self, account: int, asset: int, amount: Amount) -> None:
        self._transfer(DepositCommand, "deposit", account, asset, amount)

    def withdraw(self, account: int, asset: int, amount: Amount) -> None:
        self._transfer(WithdrawCommand, "withdrawal", account, asset, amount)

    def settle(self, instrument: int, price_tick: int) -> Records:
        """Turns every balance of its base into its quote, and halts it. Returns the cancels."""
        check_whole("instrument", instrument, 1, self._core.market.book_count)
        check_whole("price_tick", price_tick, 0, MAX_PRICE)
        settlement = SettleCommand(instrument=instrument, price=price_tick)
        return self._insist(settlement.pack(), f"the settlement of instrument {instrument}")

    def balance(self, account: int, asset: int) -> Balance:
        check_whole("account", account, 0, FEE_ACCOUNT)
        terms = self._asset(asset)
        found = (each for each in self.balances(account) if each.asset == asset)
        return next(found, None) or Balance.untouched(account, asset, terms)

    def balances(self, account: int | None = None) -> list[Balance]:
        """Those that have been used, of one account or of all, by account and then by asset."""
        check_whole("account", account, 0, FEE_ACCOUNT, optional=True)
        query = GetBalancesCommand(holder=EVERYONE if account is None else account)
        with self._changing:
            rows, assets = self._core.process(query.pack(), True), self._assets
        return [Balance.from_units(each, assets[each.asset - 1]) for each in balances_from(rows)]

    def copy(self, receipts: RingBuffer | None = None) -> Self:
        """It goes on exactly as this would, but sends its trades only to a ring given here."""
        with self._changing:
            market, assets = self._core.look(copy_market), self._assets
        twin = around(type(self), market, assets, receipts)
        vars(twin).update(vars(self))
        return twin

    def reset(self) -> None:
        """Makes it a new venue, with no instruments or assets. It keeps its ring."""
        with self._changing:
            self._core.replace(_new_market(self._core.market.capacity))
            self._assets = ()

    def __copy__(self) -> Self:
        return self.copy()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        memo[id(self)] = twin = self.copy()
        vars(twin).update(deepcopy(vars(self), memo))
        return twin

    def __reduce__(self) -> tuple[Any, ...]:
        with self._changing:
            state, assets = self._core.look(capture), self._assets
        return load_venue, (type(self), pickling.encode(state, assets, None)), vars(self) or None

    def _ask(self, query: Control, account: int, **fields: int) -> Records:
        check_whole("account", account, 0, Bound.ACCOUNTS)
        return self._core.process(command(query, account=account, **fields), True)

    def _asset(self, number: int) -> Asset:
        assets = self._assets
        if not assets:
            raise ValueError("the venue has no assets: add one with add_asset")
        check_whole("asset", number, 1, len(assets))
        return assets[number - 1]

    def _fund(self, number: int, config: BookConfig, funding: Funding) -> Records:
        _check_type("funding", funding, Funding)
        commands = funding_commands(number, config, funding, dict(enumerate(self._assets, 1)))
        if self._core.look(partial(accounting.has_own_limit, asset=funding.quote)):
            raise ValueError("quote must be an asset in which no account has a max_balance")
        return commands

    def _transfer(
        self, kind: type[DepositCommand], word: str, holder: int, asset: int, amount: Amount
    ) -> None:
        check_whole("account", holder, 0, FEE_ACCOUNT)
        with self._changing:
            units = max(0, min(self._asset(asset).units(amount), MAX_AMOUNT + 1))
            last = self._core.look(partial(accounting.last_transfer_id, holder=holder))
            transfer = kind(
                account=0 if holder == FEE_ACCOUNT else holder,
                id=min(last + 1, 2**64 - 1),
                holder=holder,
                asset=asset,
                amount=units,
            )
            self._insist(transfer.pack(), f"account {holder}'s {word} of {amount}")

    def _insist(self, request: Records, what: str) -> Records:
        reports = only_reports(self._core.process(request))
        if len(reports) and reports["event"][0] == Event.REJECTED:
            raise Refused(what, Detail(reports["detail"][0]).name.lower())
        return reports


def around(
    kind: type[AnyVenue], market: Market, assets: tuple[Asset, ...], receipts: RingBuffer | None
) -> AnyVenue:
    """A venue for a market that exists. A subclass's constructor is not run, as in any copy."""
    return object.__new__(kind)._start(market, assets, receipts)


def load_venue(kind: type[Venue], data: bytes) -> Venue:
    """Pickles name this function, so it keeps its name and its module."""
    market, assets, _ = pickling.decode(data, is_book=False)
    return around(kind, market, assets, None)


def _new_market(capacity: int) -> Market:
    market = Market(capacity, Bound.INSTRUMENTS)
    market.rules = RULES_VERSION
    return market


def _check_type(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        article = "an" if kind.__name__[0] == "A" else "a"
        raise TypeError(f"{name} must be {article} {kind.__name__}, not {value!r}")
