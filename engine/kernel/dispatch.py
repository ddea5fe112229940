"""The matching loop: takes commands in order, and gives each to the module that handles it."""

from __future__ import annotations

import cython

if not cython.compiled:
    from enum import IntEnum

    from pricetime.engine.codes import Action, Bound, Detail, Flag, Phase, Side
    from pricetime.engine.controls import LARGE_BATCH, LOOK_AHEAD, Control
    from pricetime.engine.kernel.control import obey
    from pricetime.engine.kernel.growth import make_room
    from pricetime.engine.kernel.look_ahead import look_ahead
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.mass_cancel import cancel_orders
    from pricetime.engine.kernel.orders import add, change
    from pricetime.engine.kernel.phases import resume, set_phase
    from pricetime.engine.kernel.safeguards import guard
    from pricetime.engine.kernel.sessions import begin_requests, connection_of, finish_requests
    from pricetime.engine.kernel.settlement import settle
    from pricetime.engine.kernel.transfers import transfer
    from pricetime.engine.native import Pool, likely, unlikely
    from pricetime.engine.pools import PoolName
    from pricetime.engine.records import Command

    Caller = IntEnum("Caller", "USER OWNER SERVER")


def run(market: Market, commands: Pool[Command], count: int, caller: Caller) -> int:
    """Returns how many commands it took: all, unless one asks the caller for a snapshot."""
    if unlikely(market.unknown_rules):
        return count
    # Twice LOOK_AHEAD of them, so that the running command is not written over.
    copies: Pool[Command] = cython.declare(Command[32])  # type: ignore[misc]
    market.serving = caller == Caller.SERVER
    if unlikely(not market.index.sparse) and (count >= LARGE_BATCH or market.serving):
        market.index.spread_out(market.pool_size + 1)
    for place in range(min(count, LOOK_AHEAD)):
        look_ahead(market, commands, place, copies)
    for place in range(count):
        if unlikely(market.prices.must_look):
            make_room(market)
        command = copies + (place & (2 * LOOK_AHEAD - 1))
        hash_ = market.hashes[place & (LOOK_AHEAD - 1)]
        if likely(place + LOOK_AHEAD < count):
            look_ahead(market, commands, place + LOOK_AHEAD, copies)
        unusual = (
            command.action > Action.REDUCE
            or command.account != market.sender
            or command.reserved != market.connection
        )
        if unlikely(unusual) and not _begin(market, command, caller):
            obey(market, command)
            if command.action == Control.SNAPSHOT:
                return place + 1
            if market.unknown_rules:
                return count
            continue
        command.reserved -= market.connection
        market.request += 1
        why = _request(market, command, hash_)
        if unlikely(why):
            market.reject(command, why)
    finish_requests(market)
    return count


def _begin(market: Market, command: Command, caller: Caller) -> bool:
    """Says whether this is an account's request, and if so makes that account the sender."""
    if unlikely(not _has_account(market, command.account)):
        market.reject(command, Detail.CAPACITY)
        command.action, command.account = Control.SKIP, 0
    elif command.action > Action.TIME and caller == Caller.USER:
        command.action, command.qty = Control.REFUSE, Detail.BAD_ORDER
    if command.action >= Action.TIME and command.action not in (Control.REFUSE, Control.GRANT):
        finish_requests(market)
        return False
    named = command.reserved != 0 and caller != Caller.USER
    connection = connection_of(market, command) if named else 0
    if command.account != market.sender or connection != market.connection:
        finish_requests(market)
        begin_requests(market, command.account, connection)
    return True


def _has_account(market: Market, number: int) -> bool:
    if number < market.memory.count(PoolName.ACCOUNTS) or market.hold_accounts(number):
        return True
    market.outgrown = True
    return False


def _request(market: Market, command: Command, hash_: int) -> int:
    if unlikely(command.action > Action.REDUCE):
        return _rare_request(market, command)
    if unlikely(command.instrument > market.book_count or not market.book_count):
        return Detail.UNKNOWN_SYMBOL
    # The processor often guesses the action wrong. It finds out sooner here than after the probe.
    if command.action == Action.ADD:
        return add(market, command, market.index.probe(hash_, command.account, command.id))
    return change(market, command, market.index.probe(hash_, command.account, command.id).slot)


def _rare_request(market: Market, command: Command) -> int:
    action = command.action
    if action == Control.GRANT:
        return Detail.NONE
    if action == Control.REFUSE:
        return cython.cast("RefuseCommand*", command).reason & 255 or Detail.BAD_ORDER
    if action in (Action.DEPOSIT, Action.WITHDRAW):
        return transfer(market, cython.cast("DepositCommand*", command), action == Action.WITHDRAW)
    if max(command.instrument, 1) > market.book_count:
        return Detail.UNKNOWN_SYMBOL
    if action == Action.CANCEL_ALL:
        if command.side > Side.SELL or command.flags & ~Flag.ONE_SIDE:
            return Detail.BAD_ORDER
        side = command.side + 0 if command.flags else -1
        cancel_orders(market, command.account, command.instrument, side, Detail.MASS)
        return Detail.NONE
    if Action.CANCEL_ACCOUNT <= action <= Action.ENABLE:
        return _manage_account(market, action, command.id)
    return _manage_book(market, command)


def _manage_account(market: Market, action: int, number: int) -> int:
    if number > Bound.ACCOUNTS:
        return Detail.UNKNOWN_ACCOUNT
    if not _has_account(market, number):
        return Detail.CAPACITY
    if action != Action.CANCEL_ACCOUNT:
        market.accounts[number].disabled = action == Action.DISABLE
        guard(market.accounts + number)
    if action != Action.ENABLE:
        cancel_orders(market, number, 0, -1, Detail.OPERATOR)
    return Detail.NONE


def _manage_book(market: Market, command: Command) -> int:
    book = market.books + max(command.instrument, 1)
    if book.delisted:
        return Detail.UNKNOWN_SYMBOL
    if command.action == Action.SETTLE:
        return settle(market, book, command.price)
    if command.action == Action.HALT:
        set_phase(market, book, Phase.HALTED)
    elif command.action == Action.AUCTION:
        set_phase(market, book, Phase.AUCTION)
    elif command.action == Action.RESUME:
        resume(market, book)
    elif command.action == Action.CLOSE:
        set_phase(market, book, Phase.CLOSED)
    else:
        return Detail.BAD_ORDER
    return Detail.NONE
