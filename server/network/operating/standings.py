"""Balances by name, and the ranking of accounts by profit."""

import time
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from functools import cache
from math import floor
from typing import NamedTuple, TypeAlias

from msgspec.structs import replace

from pricetime.config.text import quoted
from pricetime.engine import funding
from pricetime.engine.codes import EVERYONE, FEE_ACCOUNT, Detail
from pricetime.engine.commands import GetBalancesCommand
from pricetime.engine.controls import NO_PRICE
from pricetime.engine.kernel import Market
from pricetime.engine.records import Records, joined
from pricetime.protocol.operating import Balance, Standing
from pricetime.server.network.operating.members import Member
from pricetime.server.network.operating.setup import Setup
from pricetime.server.network.operating.work import Refusal
from pricetime.server.state.directory import FEES, AssetListing, Directory, Names
from pricetime.server.state.trades import grid_of

Rank: TypeAlias = Callable[[Records], tuple[str, list[Standing]]]
Price: TypeAlias = Callable[[int], Fraction | None]  # of one unit of an asset, in the quote's units
# By quote and then by base: each instrument's number, and what a tick adds to such a price.
Books: TypeAlias = dict[int, dict[int, list[tuple[int, Fraction]]]]

PUBLIC_ROWS = 100
# A public ranking serves for this many times as long as it took, so traders cannot keep the
# publisher busy with it.
REUSE = 50


class Ranking(NamedTuple):
    quote: AssetListing
    good_until_s: float
    rows: list[Standing]
    by_account: dict[str, Standing]


def balances(rows: Records, names: Names) -> list[Balance]:
    answer = []
    for each in funding.balances_from(rows):
        asset = names.assets[each.asset - 1]
        amount, credit = grid_of(asset.unit).value, each.credit
        answer.append(
            Balance(
                FEES if each.holder == FEE_ACCOUNT else names.accounts[each.holder - 1],
                asset.name,
                amount(each.balance),
                amount(each.held),
                None if credit is None else amount(credit),
                None if credit is None else amount(each.balance - each.held + credit),
                amount(each.deposited),
            )
        )
    return answer


class Rankings:
    def __init__(self, directory: Directory, market: Market, setup: Setup) -> None:
        self._directory, self._market, self._setup = directory, market, setup
        self._latest: Ranking | None = None  # only replies write it
        self._by_quote: Books = {}
        self._revision = 0

    def ask(self, member: Member, asset: str) -> tuple[Records, Rank]:
        quote, name = self._quote(asset), member.name
        public = self._setup.config.standings.public and not member.reader
        if public and quote != self._quote(""):
            raise Refusal(Detail.NOT_PERMITTED, f"the public standings are not in {quote.name}")
        if public and (latest := self._fresh(quote)):
            return joined(), lambda _: (quote.name, _shown_to(name, latest))

        began_s, names, prices = (
            time.monotonic(),
            self._directory.recent_names(),
            self._prices(quote),
        )
        if not public and not member.reader:
            own = member.number

            def alone(rows: Records) -> tuple[str, list[Standing]]:
                [row] = rank(funding.balances_from(rows), [own], names, prices, quote)
                return quote.name, [replace(row, rank=None)]

            return GetBalancesCommand(account=own, holder=own).pack(), alone

        traders = [
            number
            for each, number in self._directory.accounts.items()
            if (account := self._setup.access.account(each))
            and not (account.operator or account.read_only)
        ]
        spent_s = time.monotonic() - began_s

        def among_all(rows: Records) -> tuple[str, list[Standing]]:
            if public and (made := self._fresh(quote)):  # for another who asked at the same time
                return quote.name, _shown_to(name, made)
            began_s = time.monotonic()
            ranked = rank(funding.balances_from(rows), traders, names, prices, quote)
            now_s, by_account = time.monotonic(), {row.account: row for row in ranked}
            until_s = now_s + REUSE * (spent_s + now_s - began_s)
            self._latest = ranking = Ranking(quote, until_s, ranked, by_account)
            return quote.name, _shown_to(name, ranking) if public else ranked

        return GetBalancesCommand(account=member.number, holder=EVERYONE).pack(), among_all

    def _fresh(self, quote: AssetListing) -> Ranking | None:
        latest = self._latest
        is_fresh = latest and latest.quote == quote and time.monotonic() < latest.good_until_s
        return latest if is_fresh else None

    def _quote(self, asset: str) -> AssetListing:
        directory = self._directory
        if asset := asset or self._setup.config.standings.asset or "":
            if asset not in directory.assets:
                raise Refusal(Detail.UNKNOWN_ASSET, f"the venue has no asset {quoted(asset)}")
            return directory.assets[asset]
        if quotes := self._books():
            return directory.names.assets[next(iter(quotes)) - 1]
        raise Refusal(Detail.UNKNOWN_ASSET, "no instrument names assets, so nobody has a profit")

    def _prices(self, quote: AssetListing) -> Price:
        books, last_ticks = (
            self._books().get(quote.number, {}),
            self._market.memory.array("books")["last"],
        )
        last_ticks = last_ticks[: len(self._directory.instruments) + 1].copy()

        @cache
        def price(asset: int) -> Fraction | None:
            for number, tick_value in books.get(asset, ()):
                if (last := int(last_ticks[number])) != NO_PRICE:
                    return last * tick_value
            return Fraction(1) if asset == quote.number else None

        return price

    def _books(self) -> Books:
        """Any account may ask, so this is worked out only once after each change."""
        if self._revision != self._setup.revision:
            self._revision, self._by_quote = self._setup.revision, {}
            for listing in self._directory.names.listings:
                if assets := self._directory.funding(listing.number):
                    base, quote = assets
                    tick_value = Fraction(listing.tick) * Fraction(base.unit) / Fraction(quote.unit)
                    by_base = self._by_quote.setdefault(quote.number, {})
                    by_base.setdefault(base.number, []).append((listing.number, tick_value))
        return self._by_quote


def rank(
    holdings: Iterable[funding.Balance],
    traders: Iterable[int],
    names: Names,
    prices: Price,
    quote: AssetListing,
) -> list[Standing]:
    """Of the `traders`, and of any other account that has traded. Equal profits share a rank."""
    by_holder: dict[int, list[funding.Balance]] = {}
    for each in holdings:
        by_holder.setdefault(each.holder, []).append(each)
    others = (number for number, own in by_holder.items() if any(each.volume for each in own))
    rows = [
        _standing(names.accounts[number - 1], by_holder.get(number, []), names, prices, quote)
        for number in {*traders, *others} - {FEE_ACCOUNT}
    ]
    rows.sort(key=lambda row: (row.profit.copy_negate(), row.account))
    ranks: dict[Decimal, int] = {}
    return [replace(row, rank=ranks.setdefault(row.profit, n)) for n, row in enumerate(rows, 1)]


def _standing(
    account: str,
    holdings: list[funding.Balance],
    names: Names,
    prices: Price,
    quote: AssetListing,
) -> Standing:
    profit = volume = fees = Fraction(0)
    positions, unpriced = {}, []
    for each in holdings:
        asset = names.assets[each.asset - 1]
        positions[asset.name] = grid_of(asset.unit).value(each.balance)
        if (price := prices(each.asset)) is not None:
            profit += (each.balance - each.deposited) * price
            volume += each.volume * price
            fees += each.fees * price
        elif each.balance or each.deposited or each.volume:
            unpriced.append(asset.name)
    amount = grid_of(quote.unit).value
    figures = amount(floor(profit)), amount(floor(volume)), amount(floor(fees))
    return Standing(None, account, *figures, positions, unpriced)


def _shown_to(account: str, ranking: Ranking) -> list[Standing]:
    top, own = ranking.rows[:PUBLIC_ROWS], ranking.by_account.get(account)
    return top if own is None or own in top else [*top, own]
