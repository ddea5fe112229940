"""What an operator sees, and the little of it that any account may."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import TypeAlias, TypeVar

import numpy as np

from pricetime.config.settings import to_settings
from pricetime.config.values import UNLIMITED
from pricetime.engine.codes import EVERYONE, Detail, Phase
from pricetime.engine.commands import GetBalancesCommand, GetOrdersCommand
from pricetime.engine.controls import NO_PRICE, Kind, Notice
from pricetime.engine.kernel import Market
from pricetime.engine.notices import FeeNotice, OpenOrderRow
from pricetime.engine.records import Records, joined
from pricetime.protocol import operating as wire
from pricetime.protocol.messages import Listing, OpenOrder, ServerMessage
from pricetime.protocol.operating import MAX_FILLS, MAX_ROWS, SEARCHED_TRADES
from pricetime.server.handoff.facts import Facts
from pricetime.server.network.operating.clock import Clock
from pricetime.server.network.operating.members import Member
from pricetime.server.network.operating.requests import account_number, listed
from pricetime.server.network.operating.setup import Setup
from pricetime.server.network.operating.standings import Rankings, balances
from pricetime.server.network.operating.work import Refusal
from pricetime.server.state.directory import Directory
from pricetime.server.state.trades import account_trades, grid_of, own_fills

T = TypeVar("T")
Parts: TypeAlias = Callable[[Facts], Sequence[ServerMessage]]

MAX_ORDERS = 1_000_000  # in one answer, which every other account's reports wait for
_NOT_LIMITS = ("name", "token_hash", "operator", "read_only")


class Queries:
    def __init__(
        self,
        directory: Directory,
        market: Market,
        setup: Setup,
        clock: Clock,
        connections: Callable[[int], list[str]],
    ) -> None:
        self._directory, self._market, self._setup = directory, market, setup
        self._clock, self._connections = clock, connections
        self._rankings = Rankings(directory, market, setup)

    def ask(self, member: Member, message: wire.OperatorQuery) -> tuple[Records, Parts]:
        """The engine's queries, and what makes the answer of their rows. Raises `Refusal`."""
        query = message.query
        match message:
            case wire.GetTerms(_, symbol):
                return _known([wire.TermsPart(query, to_settings(listed(self._setup, symbol)))])
            case wire.GetBalances(_, name) if name in ("", member.name):
                return self._balances(query, member, member.number)
            case wire.GetFills(_, first):
                return joined(), self._fills(query, member.number, member.name, max(first, 1))
            case wire.GetStandings(_, asset):
                commands, rank = self._rankings.ask(member, asset)
                public = self._setup.config.standings.public

                def standings(facts: Facts) -> list[ServerMessage]:
                    asset, rows = rank(facts.rows)
                    return [wire.StandingsPart(query, asset, public, part) for part in _split(rows)]

                return commands, standings
        if not member.reader:
            raise Refusal(Detail.NOT_PERMITTED, f"the account {member.name!r} is not an operator")
        match message:
            case wire.GetStatus():
                return _known(self._status(query))
            case wire.GetAccounts():
                rows = list(map(self._account, self._directory.accounts))
                return _known([wire.AccountsPart(query, part) for part in _split(rows)])
            case wire.GetAccountOrders(_, name):
                return self._orders(query, name)
            case wire.GetTrades(_, first, count):
                return joined(), self._trades(query, first, min(count, MAX_ROWS))
            case wire.GetBalances(_, None):
                return self._balances(query, member, EVERYONE)
            case wire.GetBalances(_, str(name)):
                holder = account_number(self._directory, name, or_fees=True)
                return self._balances(query, member, holder)
        raise Refusal(Detail.BAD_ORDER, "there is no such query")

    def _status(self, query: int) -> list[ServerMessage]:
        directory, market = self._directory, self._market
        connections = sum(len(self._connections(number)) for number in directory.accounts.values())
        state = self._clock.now_ns(), bool(market.halted), self._clock.trouble()
        counts = market.trades, len(directory.accounts), connections
        rows = list(map(self._instrument, directory.names.listings))
        return [wire.StatusPart(query, *state, *counts, part) for part in _split(rows)]

    def _instrument(self, listing: Listing) -> wire.InstrumentStatus:
        book = self._market.memory.array("books")[listing.number]
        entry = self._setup.instruments.entries.stored[listing.symbol]
        last, next_ns = int(book["last"]), 0 if entry.removed else int(book["next_ns"])
        return wire.InstrumentStatus(
            listing.symbol,
            "delisted" if entry.removed else Phase(book["phase"]).name.lower(),
            None if last == NO_PRICE else grid_of(listing.tick).value(last),
            self._setup.instruments.open_orders(listing.number),
            Phase(book["next_phase"]).name.lower() if next_ns else None,
            next_ns,
            entry.settings,
        )

    def _account(self, name: str) -> wire.AccountStatus:
        number, account = self._directory.accounts[name], self._setup.access.account(name)
        record = self._market.memory.array("accounts")[number]
        state = "disabled" if record["disabled"] else "active"
        if account is None:
            state, account = "removed", self._setup.access.table(name)
        entry = self._setup.accounts.stored.get(name)
        settings = entry.settings if entry else {}
        return wire.AccountStatus(
            name,
            "read_only" if account.read_only else "operator" if account.operator else "trader",
            state,
            sorted(self._connections(number)),
            int(record["orders"]),
            {key: text for key, text in settings.items() if key not in _NOT_LIMITS},
        )

    def _orders(self, query: int, name: str | None) -> tuple[Records, Parts]:
        accounts = self._directory.accounts
        numbers = [*accounts.values()] if name is None else [account_number(self._directory, name)]
        if (count := self._market.memory.array("accounts")["orders"][numbers].sum()) > MAX_ORDERS:
            text = f"{count:,} orders are open, and one answer holds at most {MAX_ORDERS:,}"
            raise Refusal(Detail.CAPACITY, text)
        commands = GetOrdersCommand().pack().repeat(len(numbers))
        GetOrdersCommand.columns(commands, "account")["account"] = numbers
        names = self._directory.recent_names().accounts

        def parts(facts: Facts) -> list[ServerMessage]:
            rows = facts.rows[facts.rows["event"] == int(Notice.ANSWER)]
            return [
                wire.OrdersPart(query, names[own["account"][0] - 1], part)
                for own in np.split(rows, np.flatnonzero(np.diff(rows["account"])) + 1)
                if len(own)
                for part in _split(_open_orders(own[::-1]))
            ]

        return commands, parts

    def _trades(self, query: int, first: int, count: int) -> Parts:
        names = self._directory.recent_names()

        def parts(facts: Facts) -> list[ServerMessage]:
            if not 0 < first < facts.next_trade:
                return [wire.TradesPart(query, names.venue, first or facts.next_trade, [])]
            kept, makers, takers, fees = facts.trades(first, count)
            trades = account_trades(makers, takers, fees, names)
            return [wire.TradesPart(query, names.venue, kept, trades)]

        return parts

    def _fills(self, query: int, number: int, name: str, first: int) -> Parts:
        names = self._directory.recent_names()

        def parts(facts: Facts) -> list[ServerMessage]:
            kept, makers, takers, fees = facts.trades(first, SEARCHED_TRADES)
            own = np.flatnonzero((makers["account"] == number) | (takers["account"] == number))
            end = kept + (int(own[MAX_FILLS]) if len(own) > MAX_FILLS else len(takers))
            own = own[:MAX_FILLS]
            fees = fees[np.isin(FeeNotice.columns(fees, "trade")["trade"], kept + own)]
            trades = account_trades(makers[own], takers[own], fees, names)
            fills = [fill for trade in trades for fill in own_fills(trade, name)]
            return [wire.FillsPart(query, kept, end, end < facts.next_trade, fills)]

        return parts

    def _balances(self, query: int, member: Member, holder: int) -> tuple[Records, Parts]:
        """Its own include the assets that it has never used but has credit in."""
        names, money = self._directory.recent_names(), self._setup.money
        account = self._setup.access.table(member.name)
        own = money.numbers if holder == member.number else ()

        def parts(facts: Facts) -> list[ServerMessage]:
            rows = balances(facts.rows, names)
            used = {row.asset for row in rows}
            for asset in own:
                if asset not in used and (credit := money.credit(asset, account)):
                    zero, limit = Decimal(0), None if credit == UNLIMITED else credit
                    rows.append(wire.Balance(account.name, asset, zero, zero, limit, limit, zero))
            return [wire.BalancesPart(query, part) for part in _split(rows)]

        return GetBalancesCommand(account=member.number, holder=holder).pack(), parts


def _known(parts: Sequence[ServerMessage]) -> tuple[Records, Parts]:
    return joined(), lambda _: parts


def _split(rows: list[T]) -> Iterator[list[T]]:
    """At least one part, even if it is empty."""
    return (rows[start : start + MAX_ROWS] for start in range(0, len(rows) or 1, MAX_ROWS))


def _open_orders(rows: Records) -> list[OpenOrder]:
    fields = "id", "instrument", "side", "price", "leaves", "filled"
    terms = "tif_and_stp", "kind", "display", "stop", "expire_ns"
    market, post_only, iceberg, waiting, quote = map(
        int, (Kind.MARKET, Kind.POST_ONLY, Kind.ICEBERG, Kind.STOP, Kind.QUOTE)
    )
    return [
        OpenOrder(
            id,
            instrument,
            side,
            None if kind & market else price,
            leaves,
            filled,
            codes & 15,
            bool(kind & post_only),
            codes >> 4,
            display if kind & iceberg else None,
            stop if kind & waiting else None,
            int(bool(kind & quote)),
            expire_ns,
        )
        for id, instrument, side, price, leaves, filled, codes, kind, display, stop, expire_ns in (
            OpenOrderRow.columns(rows, *fields, *terms).tolist()
        )
    ]
