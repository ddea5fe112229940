"""Commands that are nobody's request. One that makes no sense does nothing."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import Action, Detail
    from pricetime.engine.controls import DIGEST_VERSION, RULES_VERSION, Control, Notice
    from pricetime.engine.kernel.assets import fund_book, set_asset, set_credit, set_fees
    from pricetime.engine.kernel.clock import advance, set_clock
    from pricetime.engine.kernel.concluding import conclude_touched, hold_stops
    from pricetime.engine.kernel.configure import apply_setting, open_book
    from pricetime.engine.kernel.digesting import digest
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.kernel.mass_cancel import Among, cancel_in_book, cancel_orders
    from pricetime.engine.kernel.phases import delist, follow_schedule, halt_venue
    from pricetime.engine.kernel.queries import (
        end_answer,
        get_balances,
        get_depth,
        get_orders,
        show,
    )
    from pricetime.engine.kernel.sessions import (
        close_account,
        connection_of,
        forget_sessions,
        free_connection,
        log_in,
        log_out,
        log_out_all,
    )
    from pricetime.engine.kernel.transfers import open_balance
    from pricetime.engine.kernel.watch import watch
    from pricetime.engine.pools import Book
    from pricetime.engine.records import Command


def obey(market: Market, command: Command) -> None:
    market.steps = 0
    if command.action == Action.TIME:
        advance(market, command.time_ns)
    elif command.action > Control.SKIP:
        _answer(market, command)
    elif _of_account(market, command) or _of_venue(market, command):
        return
    elif 1 <= command.instrument <= market.book_count:
        _of_book(market, market.books + command.instrument, command)


def _of_account(market: Market, command: Command) -> bool:
    action, account = command.action, command.account
    if action == Control.ACK:
        connection = connection_of(market, command)
        row = cython.cast("AckedNotice*", market.notice(Notice.ACKED, account, 0))
        row.seq, row.connection = cython.cast("AckCommand*", command).seq, connection
    elif action == Control.LOGIN:
        log_in(market, cython.cast("LoginCommand*", command), connection_of(market, command))
    elif action == Control.LOGOUT:
        serial = cython.cast("LogoutCommand*", command).serial
        log_out(market, account, connection_of(market, command), serial)
    elif action == Control.FREE_CONNECTION:
        free_connection(market, account, connection_of(market, command))
    elif action == Control.CLEAR_ACCOUNT:
        cancel_orders(market, account, 0, -1, Detail.OPERATOR)
    elif action == Control.CLOSE_ACCOUNT:
        close_account(market, account)
    elif action == Control.CREDIT:
        set_credit(market, cython.cast("CreditCommand*", command))
    elif action == Control.OPENING:
        open_balance(market, cython.cast("OpeningCommand*", command))
    else:
        return False
    return True


def _of_venue(market: Market, command: Command) -> bool:
    action = command.action
    if action == Control.LIST:
        open_book(market, command.instrument)
    elif action == Control.SET:
        apply_setting(market, cython.cast("SetCommand*", command))
    elif action == Control.ASSET:
        set_asset(market, cython.cast("AssetCommand*", command))
    elif action == Control.RULES:
        _set_rules(market, cython.cast("RulesCommand*", command).version)
    elif action == Control.SET_CLOCK:
        set_clock(market, command.time_ns)
    elif action == Control.HALT_VENUE:
        halt_venue(market, cython.cast("HaltVenueCommand*", command).halted != 0)
    elif action == Control.HOLD_STOPS:
        hold_stops(market, cython.cast("HoldStopsCommand*", command).held != 0)
    elif action == Control.LOGOUT_ALL:
        log_out_all(market)
    elif action == Control.FORGET_SESSIONS:
        forget_sessions(market)
    elif action == Control.NOTE and command.instrument:
        market.notice(Notice.LISTED, 0, command.instrument)
    elif action == Control.DIGEST:
        market.digest = digest(market)
        cython.cast("DigestedNotice*", market.notice(Notice.DIGESTED, 0, 0)).digest = market.digest
    elif action == Control.VERIFY:
        theirs = cython.cast("VerifyCommand*", command)
        if market.digest and theirs.version == DIGEST_VERSION:
            row = cython.cast("VerifiedNotice*", market.notice(Notice.VERIFIED, 0, 0))
            row.agrees = theirs.digest == market.digest
    else:
        return False
    return True


def _of_book(market: Market, book: Book, command: Command) -> None:
    if command.action == Control.TRIM:
        cancel_in_book(market, book, Among.OUT_OF_RANGE)
    elif command.action == Control.DELIST:
        delist(market, book, not cython.cast("DelistCommand*", command).undo)
    elif command.action == Control.SCHEDULE:
        follow_schedule(market, book, cython.cast("ScheduleCommand*", command))
    elif command.action == Control.FUND:
        fund_book(market, book, cython.cast("FundCommand*", command))
    elif command.action == Control.FEES:
        set_fees(market, book, cython.cast("FeesCommand*", command))
    conclude_touched(market)


def _answer(market: Market, query: Command) -> None:
    action = query.action
    if action in (Control.GET_ORDER, Control.GET_ORDERS):
        get_orders(market, cython.cast("GetOrderCommand*", query), action == Control.GET_ORDERS)
    elif action == Control.GET_DEPTH:
        get_depth(market, cython.cast("GetDepthCommand*", query))
    elif action == Control.GET_BALANCES:
        get_balances(market, cython.cast("GetBalancesCommand*", query))
    elif action == Control.MARK:
        mark = cython.cast("MarkCommand*", query)
        end_answer(market, Notice.MARK, mark.account, mark.query, mark.serial)
    elif 1 <= query.instrument <= market.book_count:
        book = market.books + query.instrument
        if action == Control.WATCH:
            watch(market, book, cython.cast("WatchCommand*", query).on != 0)
        elif action == Control.SHOW:
            show(market, book, cython.cast("ShowCommand*", query).channel)


def _set_rules(market: Market, version: int) -> None:
    if 1 <= version <= RULES_VERSION:
        market.rules = max(market.rules, version)
    else:
        market.unknown_rules = version or -1
