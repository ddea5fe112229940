"""An account's connections: whose request is running, logins, logouts, and the account's end.

Connection 0 has no name, and is kept in the account's own record.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import Bound, Detail
    from pricetime.engine.commands import LoginCommand
    from pricetime.engine.controls import CONNECTION_SHIFT, Notice
    from pricetime.engine.kernel.concluding import cancel_among_many, conclude_touched
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.mass_cancel import cancel_orders, is_newer
    from pricetime.engine.kernel.transfers import close_balances
    from pricetime.engine.native import bit, clear
    from pricetime.engine.pools import Connection, PoolName
    from pricetime.engine.records import Command


def connection_of(market: Market, command: Command) -> int:
    """Makes a named connection's record if need be. Version 1 of the rules had none."""
    number = command.reserved & 255
    if not number or number > Bound.CONNECTIONS or market.rules < 2:
        return 0
    return number if open_connection(market, command.account, number) else 0


def open_connection(market: Market, account: int, number: int) -> bool:
    if not (slot := market.connections.claim(account << 8 | number)):
        market.outgrown = True
        return False
    named = cython.cast("Connection*", market.connections.at(slot))
    if not named.number:
        named.account, named.number = account, number
        named.arrivals, named.stop_arrivals = market.arrivals, market.stop_arrivals
    return True


def _named(market: Market, account: int, number: int) -> Connection:
    slot = market.connections.find(account << 8 | number)
    named: Connection = cython.cast("Connection*", market.connections.at(slot))
    return named


def _requests(market: Market, account: int, number: int) -> int:
    return _named(market, account, number).requests if number else market.accounts[account].requests


def begin_requests(market: Market, account: int, number: int) -> None:
    market.sender, market.connection, market.steps = account, number, 0
    market.request = _requests(market, account, number) + (number << CONNECTION_SHIFT)


def finish_requests(market: Market) -> None:
    if market.sender < 0:
        return
    if market.connection:
        named = _named(market, market.sender, market.connection)
        named.requests = market.request & (bit(CONNECTION_SHIFT) - 1)
    else:
        market.accounts[market.sender].requests = market.request
    if market.steps:
        market.charge(market.sender)
    if market.serving:
        market.notice(Notice.DONE, market.sender, 0).request = market.request
    market.sender = -1


def log_in(market: Market, login: LoginCommand, number: int) -> None:
    if number:
        named = _named(market, login.account, number)
        named.session, named.cancel_on_disconnect = login.session, login.cancel_on_disconnect != 0
    else:
        own = market.accounts + login.account
        own.session, own.cancel_on_disconnect = login.session, login.cancel_on_disconnect != 0
    row = cython.cast("LoggedInNotice*", market.notice(Notice.LOGGED_IN, login.account, 0))
    row.serial, row.connection = login.serial, number
    row.requests = _requests(market, login.account, number)


def log_out(market: Market, account: int, number: int, serial: int) -> None:
    _disconnect(market, account, number)
    conclude_touched(market)
    market.charge(account)
    row = cython.cast("LoggedOutNotice*", market.notice(Notice.LOGGED_OUT, account, 0))
    row.serial, row.connection = serial, number


def log_out_all(market: Market) -> None:
    """No stop fires until all of their orders are gone."""
    for account in range(market.memory.count(PoolName.ACCOUNTS)):
        _disconnect(market, account, 0)
    for slot in range(1, market.connections.count + 1):
        named = cython.cast("Connection*", market.connections.at(slot))
        _disconnect(market, named.account, named.number)
    conclude_touched(market)


def forget_sessions(market: Market) -> None:
    for account in range(market.memory.count(PoolName.ACCOUNTS)):
        if market.accounts[account].session:  # the rest may never have been touched
            market.accounts[account].session = 0
    for slot in range(1, market.connections.count + 1):
        cython.cast("Connection*", market.connections.at(slot)).session = 0


def free_connection(market: Market, account: int, number: int) -> None:
    if number:
        named = _named(market, account, number)
        named.session = named.cancel_on_disconnect = 0
        _take_orders(market, named, False)
        market.charge(account)
    row = market.notice(Notice.CONNECTION_FREED, account, 0)
    cython.cast("ConnectionFreedNotice*", row).connection = number


def close_account(market: Market, number: int) -> None:
    """Its counts of requests go on, so that no number is ever given twice."""
    cancel_orders(market, number, 0, -1, Detail.OPERATOR)
    close_balances(market, number)
    account = market.accounts + number
    requests = account.requests
    clear(account)
    account.requests = requests
    for connection in range(1, Bound.CONNECTIONS + 1):
        if market.connections.find(number << 8 | connection):
            named = _named(market, number, connection)
            named.session = named.cancel_on_disconnect = 0
    market.notice(Notice.ACCOUNT_CLOSED, number, 0)


def _disconnect(market: Market, number: int, connection: int) -> None:
    account = market.accounts + number
    if connection:
        named = _named(market, number, connection)
        if named.cancel_on_disconnect:
            named.cancel_on_disconnect = False
            _take_orders(market, named, True)
    elif account.cancel_on_disconnect:
        account.cancel_on_disconnect = False
        while account.newest:
            cancel_among_many(market, market.orders + account.newest, Detail.DISCONNECTED)


def _take_orders(market: Market, named: Connection, cancel: bool) -> None:
    """Cancels the connection's orders, or passes them to the unnamed one."""
    slot = market.accounts[named.account].newest
    while slot and is_newer(market, market.orders + slot, named.arrivals, named.stop_arrivals):
        order = market.orders + slot
        slot = order.older
        market.steps += 1
        if order.connection == named.number:
            order.connection = 0
            if cancel:
                cancel_among_many(market, order, Detail.DISCONNECTED)
    named.arrivals, named.stop_arrivals = market.arrivals, market.stop_arrivals
