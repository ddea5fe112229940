"""Money that enters or leaves the venue."""

from __future__ import annotations

import cython

if not cython.compiled:
    from pricetime.engine.codes import FEE_ACCOUNT, MAX_AMOUNT, Cause, Detail
    from pricetime.engine.commands import DepositCommand, OpeningCommand
    from pricetime.engine.controls import Notice
    from pricetime.engine.kernel.market import Market
    from pricetime.engine.native import put_wide, wide_at
    from pricetime.engine.notices import TransferNotice
    from pricetime.engine.pools import Holding


def transfer(market: Market, command: DepositCommand, outward: bool) -> int:
    """A deposit or a withdrawal. Returns why it was rejected, or `Detail.NONE`."""
    holder, asset, amount = command.holder, command.asset, wide_at(cython.address(command.amount))
    if not 0 <= holder <= FEE_ACCOUNT:
        return Detail.UNKNOWN_ACCOUNT
    if not 1 <= asset <= market.funds.asset_count:
        return Detail.UNKNOWN_ASSET
    change = -amount if outward else amount
    last = market.funds.purse(holder)
    if last.asset and command.id <= last.id:
        same = command.id == last.id and asset == last.asset and change == last.amount
        return Detail.DUPLICATE_ID if same and amount > 0 else Detail.STALE_ID
    if amount <= 0:
        return Detail.BAD_AMOUNT
    holding = market.funds.find(holder, asset)
    if amount > MAX_AMOUNT or (not outward and holding.balance + amount > MAX_AMOUNT):
        return Detail.TOO_LARGE
    if outward and (amount > holding.balance - holding.held or _is_in_debt(market, holder)):
        return Detail.NO_FUNDS
    if not (market.funds.reserve(1) and _note_funds(market, holder)):
        market.outgrown = True
        return Detail.CAPACITY

    holding = market.funds.open(holder, asset)
    last = market.funds.purse(holder)
    last.id, last.asset, last.amount = command.id, asset, change
    holding.deposited += change
    move(market, holding, change, Cause.WITHDRAWAL if outward else Cause.DEPOSIT).id = command.id
    return Detail.NONE


def open_balance(market: Market, command: OpeningCommand) -> None:
    amount = wide_at(cython.address(command.amount))
    if not (1 <= command.asset <= market.funds.asset_count and 0 < amount <= MAX_AMOUNT):
        return
    if not market.funds.reserve(1):
        market.outgrown = True
        return
    holding = market.funds.open(command.account, command.asset)
    if not holding.opened:
        holding.opened = True
        holding.deposited += amount
        move(market, holding, amount, Cause.OPENING)


def close_balances(market: Market, account: int) -> None:
    """Of an account that has no orders left. What it had leaves the venue."""
    slot = market.funds.first_of(account)
    if slot:
        last = market.funds.purse(account)
        last.id = last.asset = last.amount = 0
    while slot:
        holding = market.funds.at(slot)
        if holding.balance:
            move(market, holding, -holding.balance, Cause.CLOSING)
        holding.deposited = holding.fees = holding.volume = 0
        holding.opened = holding.own_credit = holding.own_max_balance = False
        slot = holding.next


def move(market: Market, holding: Holding, amount: int, cause: int) -> TransferNotice:
    holding.balance += amount
    notice = market.notice(Notice.TRANSFER, holding.holder, holding.asset)
    row: TransferNotice = cython.cast("TransferNotice*", notice)
    row.of_fees, row.cause = holding.holder == FEE_ACCOUNT, cause
    put_wide(cython.address(row.amount), amount)
    put_wide(cython.address(row.balance), holding.balance)
    return row


def _is_in_debt(market: Market, holder: int) -> bool:
    """Neither credit nor the proceeds of a short sale may be withdrawn."""
    slot = market.funds.first_of(holder)
    while slot:
        holding = market.funds.at(slot)
        if holding.balance < holding.held:
            return True
        slot = holding.next
    return False


def _note_funds(market: Market, holder: int) -> bool:
    if holder == FEE_ACCOUNT:
        return True
    if not market.hold_accounts(holder):
        return False
    market.accounts[holder].has_funds = True
    return True
