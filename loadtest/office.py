"""An operator who changes a venue while it trades, and checks that every change lasts."""

import random
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from itertools import count
from typing import NamedTuple

from loadtest.trials import DESKS, FUNDED, OPENINGS, PLAIN, Broken, connect, expect
from pricetime.clients import ClientError, Outcome

GUESTS_KEPT = 3


class Moved(NamedTuple):
    account: str
    asset: str
    amount: Decimal  # below zero for a withdrawal
    id: int


class Operator:
    def __init__(self, addresses: Sequence[str], seed: int) -> None:
        self.client = connect(addresses, "operator", connection="office")
        self.moved: list[Moved] = []  # all that the venue said it had done
        self.guests: list[str] = []
        self.rounds = self.changes = 0
        self._addresses = addresses
        self._random = random.Random(f"{seed} operator")
        self._ids = count(1)
        self._latest: dict[str, Moved] = {}
        self._max_price: str | None = None
        self._max_open_orders: dict[str, str] = {}
        self._tokens: defaultdict[str, list[str]] = defaultdict(list)
        self._steps = iter(())

    def work(self) -> None:
        """One step of a round. Each begins by checking what it did a round ago."""
        if step := next(self._steps, None):
            step()
            return
        self.rounds += 1
        steps = [*[self._transfer] * 4, self._narrow, self._limit, self._invite, self._halt]
        self._steps = iter([*steps, *[self._settle] * (self.rounds % 8 == 1)])

    def _granted(self, what: str, outcome: Outcome) -> None:
        expect(what, (outcome.status, outcome.reason, outcome.explanation), ("done", "", ""))
        self.changes += 1

    def _move(self, moved: Moved) -> Outcome:
        move = self.client.deposit if moved.amount > 0 else self.client.withdraw
        return move(moved.account, moved.asset, abs(moved.amount), id=moved.id)

    def _transfer(self) -> None:
        draw = self._random
        account, asset = draw.choice(DESKS), draw.choice(list(OPENINGS))
        if latest := self._latest.get(account):
            expect(f"a repeat of {latest}", self._move(latest).reason, "duplicate_id")
        amount = Decimal(draw.choice([-1, 1]) * draw.randint(1, OPENINGS[asset] // 4))
        outcome = self._move(moved := Moved(account, asset, amount, next(self._ids)))
        if amount > 0 or outcome.reason != "no_funds":
            self._granted(str(moved), outcome)
            self.moved.append(moved)
            self._latest[account] = moved
            if latest:
                expect(f"a late repeat of {latest}", self._move(latest).reason, "stale_id")

    def _narrow(self) -> None:
        """Which cancels the orders beyond the new limit."""
        expect("the price limit", self.client.terms(PLAIN).get("max_price"), self._max_price)
        self._max_price = str(self._random.randint(104, 110))
        self._granted(
            "a new limit", self.client.change_instrument(PLAIN, max_price=self._max_price)
        )

    def _limit(self) -> None:
        self._check_accounts()
        desk, most = self._random.choice(DESKS), str(self._random.randint(50, 400))
        self._granted("a new limit", self.client.change_account(desk, max_open_orders=most))
        self._max_open_orders[desk] = most

    def _invite(self) -> None:
        name = f"guest{len(self.guests)}"
        self._tokens[name].append(self.client.add_accounts(name)[name])
        self.guests.append(name)
        other = self._random.choice(list(self._tokens))
        self._tokens[other].append(self.client.replace_token(other))
        if len(self._tokens) > GUESTS_KEPT:
            self._granted(
                "a removal", self.client.remove_account(oldest := next(iter(self._tokens)))
            )
            del self._tokens[oldest]
        self.changes += 2

    def _halt(self) -> None:
        self._granted("a halt", self.client.halt_venue())
        expect("the venue's halt", self.client.status().halted, True)
        self._granted("a resumption", self.client.resume_venue())

    def _settle(self) -> None:
        self._granted("a settlement", self.client.settle(FUNDED, 100))
        self._granted("a resumption", self.client.resume(FUNDED))

    def _check_accounts(self) -> None:
        active = {
            each.name: each.limits for each in self.client.accounts() if each.state == "active"
        }
        expect("the guests", active.keys() & self.guests, self._tokens.keys())
        for desk in DESKS:
            limit = active[desk].get("max_open_orders")
            expect(f"{desk}'s limit", limit, self._max_open_orders.get(desk))

    def audit(self) -> None:
        self._check_accounts()
        for name, (*former, token) in self._tokens.items():
            connect(self._addresses, name, token).close()
            for replaced in former[-1:]:
                try:
                    connect(self._addresses, name, replaced).close()
                except ClientError as error:
                    expect(f"a login with {name}'s old token", error.reason, "bad_login")
                else:
                    raise Broken(f"{name}'s old token still works")
