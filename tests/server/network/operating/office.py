"""`Operations` over a real engine, without sockets, and with a clock that a test moves."""

import tomllib
from datetime import datetime
from decimal import Decimal

from pricetime.config.schema import Config
from pricetime.config.tables import read_table
from pricetime.engine.codes import Action, Detail, Event, Phase
from pricetime.engine.commands import TimeCommand
from pricetime.engine.core import Core
from pricetime.engine.settings import command
from pricetime.server.network.operating.clock import Clock
from pricetime.server.network.operating.operations import Operations
from pricetime.server.state.replaying import prepare
from pricetime.server.state.snapshots import State

BOOK = '[[instruments]]\nsymbol = "X"\ntick = 1\nlot = 1\n'
SECOND, HOUR, DAY = 10**9, 3600 * 10**9, 86_400 * 10**9


def parse(text):
    return read_table(Config, tomllib.loads(text, parse_float=Decimal))


def ns(moment):
    return int(datetime.fromisoformat(moment).timestamp()) * SECOND


class Machine:
    """Its system's clock is `error_ns` off."""

    def __init__(self, moment="2030-01-07T12:00Z"):
        self.true_ns, self.error_ns, self.boot_ns = ns(moment), 0, 0

    def reboot(self):
        self.boot_ns = self.true_ns

    def clock(self):
        return Clock(
            lambda: self.true_ns + self.error_ns,
            lambda: self.true_ns - self.boot_ns,
            lambda: str(self.boot_ns),
        )


class Office:
    def __init__(self, config=BOOK, moment="2030-01-07T12:00Z", journal=()):
        self.machine, self.journal, self.ended = Machine(moment), list(journal), []
        self.restart(config)

    def restart(self, config=None):
        """From the journal alone. Returns the reports of the start."""
        self.config = self.config if config is None else parse(config)
        state = State.empty(self.config.limits)
        self.market, self.directory = state.market, state.directory
        self.market.headroom = 16
        self._core, self._reports = Core(state.market, None), []
        for commands in self.journal:
            prepare(commands, self.directory)
            self._core.process(commands, True)
        self.operations = Operations(
            self.config,
            self.directory,
            self.market,
            self.submit,
            lambda number, goodbye: self.ended.append((number, goodbye.text)),
            on_token=lambda token: setattr(self, "token", token),
            on_reload=lambda: None,
            clock=self.machine.clock(),
        )
        for commands in self.operations.opening():
            self.submit(commands, stamped=False)
        return self.reports()

    def submit(self, commands, stamped=True):
        if stamped:
            self.submit(TimeCommand(time_ns=self.operations.now_ns()).pack(), stamped=False)
        self.journal.append(commands.copy())
        self._reports += list(self._core.process(commands, True))

    def reports(self):
        """Those since the last call, as (event, id, detail)."""
        rows, self._reports = self._reports, []
        return [
            (Event(row["event"]).name.lower(), int(row["id"]), Detail(row["detail"]).name.lower())
            for row in rows
            if row["event"] <= Event.TRIGGERED
        ]

    def reload(self, config):
        self.operations.reload(parse(config))
        self.config = parse(config)
        return self.reports()

    def admits(self, name, token=""):
        return self.operations.admit(name, token) is not None

    def order(self, name, id, side, price, qty=1, token="", **fields):
        account = self.operations.admit(name, token).number
        self.submit(
            command(Action.ADD, account=account, id=id, side=side, price=price, qty=qty, **fields)
        )
        return self.reports()

    def ask(self, kind, *fields, by="operator"):
        """Returns the explanation, if it is refused with one."""
        member = self.operations.admit(by, "")
        work = self.operations.request(member, kind(1, *fields))
        work.commands["account"][-1] = member.number
        self.submit(work.commands)
        if work.then:
            work.then()
        return work.reply(None)[0].text if work.reply else None

    def until(self, moment):
        self.machine.true_ns = ns(moment)
        self.operations.look_after()
        return self.reports()

    def phase(self, instrument=1):
        return Phase(self.market.memory.array("books")["phase"][instrument]).name.lower()
