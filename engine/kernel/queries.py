"""Questions about the state. Each is answered between two commands, in rows and a closing row."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import EVERYONE, FEE_ACCOUNT, Channel
    from pricetime.engine.commands import GetBalancesCommand, GetDepthCommand, GetOrderCommand
    from pricetime.engine.controls import CHARGED_STEPS, INT64_MAX, Kind, Notice
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.watch import indication, quote, status, write_status
    from pricetime.engine.native import ladder_of, put_wide
    from pricetime.engine.pools import Book, Holding, Order

# A row costs the server that sends it on far more than a step costs the engine.
_STEPS_A_ROW = 64


def get_orders(market: Market, query: GetOrderCommand, every: bool) -> None:
    """One order, or all of the account's, newest first."""
    if every:
        slot = market.accounts[query.account].newest
        while slot:
            _open_order(market, market.orders + slot)
            slot = market.orders[slot].older
    elif slot := market.index.find(query.account, query.id).slot:
        _open_order(market, market.orders + slot)
    end_answer(market, Notice.ORDERS_END, query.account, query.query, query.serial)


def get_depth(market: Market, query: GetDepthCommand) -> None:
    instrument = max(query.instrument, 1)
    if instrument > market.book_count:
        end_answer(market, Notice.DEPTH_END, query.account, query.query, query.serial)
        return
    book = market.books + instrument
    _levels(market, book, query.levels, False)
    qty = 0
    price = indication(market, book, cython.address(qty))
    _charge_query(market, query.account, query.serial)
    row = cython.cast("DepthEndNotice*", write_status(market, book, Notice.DEPTH_END, price, qty))
    row.account, row.query, row.serial, row.last = (
        query.account,
        query.query,
        query.serial,
        book.last,
    )


def get_balances(market: Market, query: GetBalancesCommand) -> None:
    """In no useful order. A balance that nothing has touched is left out."""
    if query.holder == EVERYONE:
        for slot in range(1, market.funds.holdings.count + 1):
            _balance(market, market.funds.at(slot))
    elif 0 <= query.holder <= FEE_ACCOUNT:
        slot = market.funds.first_of(query.holder)
        while slot:
            _balance(market, market.funds.at(slot))
            slot = market.funds.at(slot).next
    end_answer(market, Notice.BALANCES_END, query.account, query.query, query.serial)


def end_answer(market: Market, event: int, account: int, query: int, serial: int) -> None:
    _charge_query(market, account, serial)
    row = cython.cast("OrdersEndNotice*", market.notice(event, account, 0))
    row.query, row.serial = query, serial


def show(market: Market, book: Book, channel: int) -> None:
    """The snapshot that starts a channel."""
    if channel == Channel.QUOTES:
        quote(market, book, Notice.ANSWER)
    else:
        _levels(market, book, INT64_MAX, channel == Channel.ORDERS)
    cython.cast("ShowEndNotice*", status(market, book, Notice.SHOW_END)).channel = channel


def _charge_query(market: Market, account: int, serial: int) -> None:
    """Apart from the account's orders, so that a page that looks does not slow its bot."""
    market.steps += _STEPS_A_ROW  # the closing row
    market.steps_taken += market.steps
    asker = market.accounts + account
    asker.query_steps += market.steps
    if asker.query_steps >= CHARGED_STEPS:
        if market.serving:
            row = cython.cast("ChargeNotice*", market.notice(Notice.CHARGE, account, 0))
            row.steps, row.serial = asker.query_steps, serial
        asker.query_steps = 0


def _open_order(market: Market, order: Order) -> None:
    terms = market.terms + (order - market.orders)
    row = cython.cast("OpenOrderRow*", market.report(order, Notice.ANSWER, 0, 0))
    row.tif_and_stp, row.filled, row.kind = order.tif | order.stp << 4, order.filled, order.kind
    row.stop = terms.stop if order.kind & Kind.STOP else 0
    row.display = terms.display if order.kind & Kind.ICEBERG else 0
    row.expire_ns = terms.expire_ns if order.kind & Kind.EXPIRES else 0
    market.steps += _STEPS_A_ROW


def _balance(market: Market, holding: Holding) -> None:
    market.steps += 2 * _STEPS_A_ROW
    amounts = holding.balance | holding.held | holding.deposited | holding.volume
    if not (amounts or holding.own_credit):
        return
    row = cython.cast("BalanceRow*", market.notice(Notice.ANSWER, holding.holder, holding.asset))
    row.of_fees = holding.holder == FEE_ACCOUNT
    put_wide(cython.address(row.balance), holding.balance)
    put_wide(cython.address(row.held), holding.held)
    put_wide(
        cython.address(row.credit), market.funds.credit(holding, holding.holder, holding.asset)
    )
    more = cython.cast("TurnoverRow*", market.notice(Notice.ANSWER, holding.holder, holding.asset))
    more.of_fees = holding.holder == FEE_ACCOUNT
    put_wide(cython.address(more.deposited), holding.deposited)
    put_wide(cython.address(more.fees), holding.fees)
    put_wide(cython.address(more.volume), holding.volume)


def _levels(market: Market, book: Book, count: int, by_order: bool) -> None:
    """Bids and then asks, best first: a row for each order, or for the first of each level."""
    for side in range(2):
        slot = market.ladders[ladder_of(book.instrument, side)].best
        left = count
        while slot and left > 0:
            place = market.levels[slot].first
            while place:
                order = market.orders + place
                market.describe(order, Notice.ANSWER, order.leaves - market.hidden(order), 0)
                place = order.behind if by_order else 0
            slot = market.prices.after(slot)
            left -= 1
            market.steps += _STEPS_A_ROW
