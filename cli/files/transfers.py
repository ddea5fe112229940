"""The rows that deposit and withdraw. Amounts are wider than NumPy's, so each is read by itself."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from pricetime.cli.files.names import FEES, Assets
from pricetime.cli.files.numbers import Numbers
from pricetime.cli.files.rows import RowError, Rows
from pricetime.cli.files.words import TRANSFERS
from pricetime.engine.codes import FEE_ACCOUNT, MAX_AMOUNT, Action
from pricetime.engine.commands import DepositCommand, WithdrawCommand
from pricetime.engine.records import Records
from pricetime.protocol.decimals import Grid

_BEYOND_ANY = 10 * MAX_AMOUNT  # a larger amount is held here, to be rejected


class Transfers:
    def __init__(self, units: Mapping[str, Grid], numbers: Numbers) -> None:
        """`units` are each asset's, in the order of their numbers."""
        self._assets = Assets(units)
        self._units = [None, *units.values()]
        self._numbers = numbers

    def complete(self, rows: Rows, commands: Records) -> None:
        """Makes whole the commands that have their action and their account."""
        chosen = rows.doing(*TRANSFERS)
        of_fees = rows.read("account", lambda name: name.lower() == FEES, dtype=bool)
        if (of_fees & ~chosen).any():
            raise RowError(f"{FEES} is the venue's, and only takes transfers", "account")
        places = np.flatnonzero(chosen)
        if not len(places):
            return
        ids = rows.read("id", self._numbers.read_id, places, np.uint64)
        assets = rows.read("asset", self._assets.read, places)
        amounts = np.zeros(len(places), object)
        for asset in set(assets.tolist()):
            reader = partial(self._numbers.read_steps, self._units[asset], most=_BEYOND_ANY)
            amounts[assets == asset] = rows.read("amount", reader, places[assets == asset], object)
        for place, id_, asset, amount in zip(places, ids, assets, amounts, strict=True):
            action, account = commands[["action", "account"]][place].item()
            kind = DepositCommand if action == Action.DEPOSIT else WithdrawCommand
            holder = FEE_ACCOUNT if of_fees[place] else account
            command = kind(account=account, id=id_, holder=holder, asset=asset, amount=amount)
            commands[place] = command.pack()[0]
