"""Trades with both of their sides, by name and in decimals."""

from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache

from pricetime.engine.codes import Detail, Side
from pricetime.engine.notices import FeeNotice
from pricetime.engine.records import Records
from pricetime.protocol.decimals import Grid
from pricetime.protocol.operating import AccountTrade, Fill
from pricetime.server.state.directory import Names

grid_of = lru_cache(maxsize=1024)(Grid)


def account_trades(
    makers: Records, takers: Records, fees: Records, names: Names
) -> list[AccountTrade]:
    """From each trade's two fills, and the `FeeNotice` of each fill that has one, in that order."""
    paid: dict[int, list[Decimal]] = {}
    for notice in FeeNotice.among(fees):
        unit = grid_of(names.assets[notice.asset - 1].unit)
        paid.setdefault(notice.trade, []).append(unit.value(notice.fee))

    trades = []
    fills = takers[["trade", "instrument", "detail", "side", "price", "qty", "time_ns"]].tolist()
    owners = (rows[["account", "id"]].tolist() for rows in (makers, takers))
    for fill, maker, taker in zip(fills, *owners, strict=True):
        number, instrument, detail, side, price, qty, time_ns = fill
        listing = names.listings[instrument - 1]
        maker_fee, taker_fee = paid.get(number) or (None, None)
        sides = [(maker, maker_fee), (taker, taker_fee)]
        if side == Side.BUY:
            sides.reverse()
        ((buyer, buy_id), buy_fee), ((seller, sell_id), sell_fee) = sides
        trades.append(
            AccountTrade(
                number,
                listing.symbol,
                None if detail == Detail.AUCTION else Side(side).name.lower(),
                grid_of(listing.tick).value(price),
                grid_of(listing.lot).value(qty),
                time_ns,
                names.account_at(buyer, number),
                buy_id,
                names.account_at(seller, number),
                sell_id,
                buy_fee,
                sell_fee,
            )
        )
    return trades


def own_fills(trade: AccountTrade, account: str) -> Iterator[Fill]:
    """Two of a trade with itself, and none of one made by an earlier holder of its number."""
    for side, owner, id, fee in (
        ("buy", trade.buyer, trade.buy_id, trade.buy_fee),
        ("sell", trade.seller, trade.sell_id, trade.sell_fee),
    ):
        if owner == account:
            role = "auction" if trade.side is None else "taker" if trade.side == side else "maker"
            terms = trade.price, trade.qty, trade.time_ns
            yield Fill(trade.number, trade.symbol, side, *terms, id, role, fee)
