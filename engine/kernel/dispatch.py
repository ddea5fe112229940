"""The matching loop: takes commands in order, and gives each to the module that handles it."""

from __future__ import annotations

import cython

if not cython.compiled:
    from enum import IntEnum

    from pricetime.engine.codes import Action, Bound, Detail, Flag, Phase, Side
    from pricetime.engine.controls import DIGEST_VERSION, LOOK_AHEAD, Control, Notice
    from pricetime.engine.kernel.capture import digest
    from pricetime.engine.kernel.configure import apply_setting, open_book
    from pricetime.engine.kernel.look_ahead import look_ahead
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.orders import add, change
    from pricetime.engine.kernel.phases import advance, cancel_orders, disconnect, set_phase
    from pricetime.engine.kernel.queries import get_depth, get_orders, show
    from pricetime.engine.kernel.safeguards import guard
    from pricetime.engine.kernel.watch import watch
    from pricetime.engine.native import Pool, copy, unlikely
    from pricetime.engine.records import Command

    Caller = IntEnum("Caller", "USER OWNER SERVER")


def run(market: Market, commands: Pool[Command], count: int, caller: Caller) -> int:
    """Returns how many commands ran: all, unless one asks the caller for a snapshot."""
    own = cython.declare(Command)
    command = cython.address(own)
    for place in range(min(count, LOOK_AHEAD)):
        look_ahead(market, commands, place)
    for place in range(count):
        # A copy, so that no other thread can change a command between its checks and its use.
        copy(command, commands + place)
        hash_ = market.hashes[place & (LOOK_AHEAD - 1)]
        if place + LOOK_AHEAD < count:
            look_ahead(market, commands, place + LOOK_AHEAD)
        unusual = command.action > Action.REDUCE or command.account != market.sender
        if unlikely(unusual) and not _begin(market, command, caller):
            _control(market, command)
            if command.action == Control.SNAPSHOT:
                return place + 1
            continue
        market.request += 1
        if why := _request(market, command, hash_):
            market.reject(command, why)
    _finish_requests(market, caller)
    return count


def _begin(market: Market, command: Command, caller: Caller) -> bool:
    """Says whether this is an account's request, and if so makes that account the sender."""
    if command.action > Action.TIME and caller == Caller.USER:
        command.action, command.qty = Control.REFUSE, Detail.BAD_ORDER
    is_request = command.action < Action.TIME or command.action in (Control.REFUSE, Control.GRANT)
    if not is_request or command.account != market.sender:
        _finish_requests(market, caller)
    if is_request and market.sender < 0:
        market.sender, market.request = command.account, market.accounts[command.account].requests
    return is_request


def _finish_requests(market: Market, caller: Caller) -> None:
    if market.sender >= 0:
        market.accounts[market.sender].requests = market.request
        if caller == Caller.SERVER:
            market.notice(Notice.DONE, market.sender, 0).request = market.request
        market.sender = -1


def _request(market: Market, command: Command, hash_: int) -> int:
    if unlikely(command.action > Action.REDUCE):
        return _rare_request(market, command)
    if unlikely(max(command.instrument, 1) > market.book_count):
        return Detail.UNKNOWN_SYMBOL
    entry = market.index.probe(hash_, command.account, command.id)
    if command.action == Action.ADD:
        return add(market, command, entry)
    return change(market, command, entry.slot)


def _rare_request(market: Market, command: Command) -> int:
    action = command.action
    if action == Control.GRANT:
        return Detail.NONE
    if action == Control.REFUSE:
        return command.qty & 255 or Detail.BAD_ORDER
    if max(command.instrument, 1) > market.book_count:
        return Detail.UNKNOWN_SYMBOL
    book = market.books + max(command.instrument, 1)
    if action == Action.CANCEL_ALL:
        if command.side > Side.SELL or command.flags & ~Flag.ONE_SIDE:
            return Detail.BAD_ORDER
        side = command.side + 0 if command.flags else -1
        cancel_orders(market, command.account, command.instrument, side, Detail.MASS)
    elif action == Action.HALT:
        set_phase(market, book, Phase.HALTED)
    elif action == Action.AUCTION:
        set_phase(market, book, Phase.AUCTION)
    elif action == Action.RESUME:
        set_phase(market, book, Phase.CONTINUOUS)
    elif not Action.CANCEL_ACCOUNT <= action <= Action.ENABLE:
        return Detail.BAD_ORDER
    elif command.id > Bound.ACCOUNTS:
        return Detail.UNKNOWN_ACCOUNT
    else:
        if action != Action.CANCEL_ACCOUNT:
            market.accounts[command.id].disabled = action == Action.DISABLE
            guard(market.accounts + command.id)
        if action != Action.ENABLE:
            cancel_orders(market, command.id, 0, -1, Detail.OPERATOR)
    return Detail.NONE


def _control(market: Market, command: Command) -> None:
    action = command.action
    account = market.accounts + command.account
    if action == Action.TIME:
        advance(market, command.time_ns)
    elif action == Control.LIST:
        open_book(market, command.instrument)
    elif action == Control.SET:
        apply_setting(market, command)
    elif action == Control.LOGIN:
        account.session = command.price
        account.cancel_on_disconnect = command.qty != 0
        row = market.notice(Notice.LOGGED_IN, command.account, 0)
        row.id, row.request = command.id, account.requests
    elif action == Control.LOGOUT:
        disconnect(market, command.account, command.account)
        market.notice(Notice.LOGGED_OUT, command.account, 0).id = command.id
    elif action == Control.LOGOUT_ALL:
        disconnect(market, 0, Bound.ACCOUNTS)
    elif action == Control.ACK:
        market.notice(Notice.ACKED, command.account, 0).qty = command.qty
    elif action == Control.NOTE and command.instrument:
        market.notice(Notice.LISTED, 0, command.instrument)
    elif action == Control.DIGEST:
        market.digest = digest(market)
        market.notice(Notice.DIGESTED, 0, 0).id = market.digest
    elif action == Control.VERIFY and market.digest and command.qty == DIGEST_VERSION:
        market.notice(Notice.VERIFIED, 0, 0).qty = command.id == market.digest
    elif action in (Control.GET_ORDER, Control.GET_ORDERS):
        get_orders(market, command)
    elif action == Control.GET_DEPTH:
        get_depth(market, command)
    elif action == Control.MARK:
        row = market.notice(Notice.MARK, command.account, 0)
        row.id, row.trade = command.qty, command.stop
    elif action == Control.WATCH and 1 <= command.instrument <= market.book_count:
        watch(market, market.books + command.instrument, command.qty != 0)
    elif action == Control.SHOW and 1 <= command.instrument <= market.book_count:
        show(market, market.books + command.instrument, command.qty)
