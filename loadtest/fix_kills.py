"""Kills the FIX gateway and its venue in turn under QuickFIX clients, then checks their fills.

python -m loadtest.fix_kills --kills 50 [--replicated]
"""

import argparse
import random
import sys
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
from tqdm import trange

from loadtest.trials import PATIENCE_S, Broken, conclude
from pricetime.cli.nodes import Nodes, free_ports
from pricetime.config.schema import JournalConfig
from pricetime.engine.codes import Event
from pricetime.engine.records import Records
from pricetime.server.journal import open_journal
from pricetime.server.state.replaying import Replay
from tests.clients.fix.engines import Initiator
from tests.clients.fix.peers import GatewayProcess
from tests.venues import WHOLE_NUMBERS, VenueProcess

CONFIG = f"{WHOLE_NUMBERS}[journal]\nsnapshot_commands = 2000\n"
IN_FLIGHT = 200  # requests of one trader, which goes on sending while it is disconnected
LONGEST_LIFE_S = 0.5


class Trader:
    def __init__(self, name: str, engine: Initiator, seed: int) -> None:
        self.name, self.engine = name, engine
        self.sent: list[str] = []  # the MsgType of each request, whose ClOrdID is its place here
        self.answered: set[int] = set()
        self._orders: list[tuple[int, int]] = []  # each one's latest ClOrdID, and its side
        self._draw, self._read = random.Random(f"{name}{seed}"), 0

    def trade(self) -> None:
        for _ in range(min(self._draw.randint(1, 12), IN_FLIGHT - self.unanswered)):
            draw, name = self._draw, len(self.sent)
            terms = f"38={draw.randint(1, 9)}|40=2|44={draw.randint(97, 103)}|59=1"
            kind = draw.choices("DFGq", (70, 10, 19, 1))[0] if self._orders else "D"
            if kind == "q":
                fields = "530=7"
            elif kind == "D":
                self._orders.append((name, side := draw.randint(1, 2)))
                fields = f"54={side}|55=TEST|{terms}"
            else:
                former, side = self._orders.pop(-draw.randint(1, min(len(self._orders), 20)))
                fields = f"41={former}|54={side}|55=TEST" + f"|{terms}" * (kind == "G")
                self._orders += [(name, side)] * (kind == "G")
            self.sent.append(kind)
            self.engine.send(kind, f"11={name}|{fields}")

    @property
    def unanswered(self) -> int:
        if self.engine.rejects:
            raise Broken(f"{self.name} saw a Reject: {self.engine.rejects[0]}")
        fresh = self.engine.inbox[self._read :]
        self._read += len(fresh)
        self.answered.update(int(message[11]) for message in fresh)
        return len(self.sent) - len(self.answered)

    def audit(self, reports: Records) -> int:
        """`reports` are the account's in the journal. Counts its fills."""
        told = [each for each in self.engine.inbox if each[35] == "8"]
        if twice := [id for id, count in Counter(each[17] for each in told).items() if count > 1]:
            raise Broken(f"{self.name} got the ExecID {twice[0]} twice")
        new = [each for each in told if each[150] == "0"]
        orders = [name for name, kind in enumerate(self.sent) if kind == "D"]
        compare(f"{self.name}'s ClOrdIDs", [int(each[11]) for each in new], orders)
        accepted = reports[reports["event"] == Event.ACCEPTED]["id"].tolist()
        compare(f"{self.name}'s orders", [int(each[37]) for each in new], accepted)
        fills = [tuple(int(x[tag]) for tag in (37, 527, 31, 32, 151)) for x in told if 32 in x]
        stored = reports[reports["event"] == Event.FILL][["id", "trade", "price", "qty", "leaves"]]
        compare(f"{self.name}'s fills", fills, stored.tolist())
        return len(fills)


def compare(what: str, seen: list[object], right: list[object]) -> None:
    if not right:
        raise Broken(f"{what}: there are none")
    for number, pair in enumerate(zip([*seen, None], [*right, None], strict=False), 1):
        if pair[0] != pair[1]:
            raise Broken(f"{what} differ at number {number}: {pair[0]} came for {pair[1]}")


class Trial:
    def __init__(self, folder: Path, held: ExitStack, seed: int, replicated: bool) -> None:
        if replicated:
            ports = free_ports(6)
            url = held.enter_context(Nodes(folder, ports[:3], ports[3:])).url
            self.venues = [
                VenueProcess(folder / name, CONFIG, "--journal", url, data=False)
                for name in ("venue1", "venue2")
            ]
            self.journal = JournalConfig(url=url)
        else:
            self.venues = [VenueProcess(folder / "venue", CONFIG)]
            self.journal = JournalConfig(data=str(self.venues[0].data))
        for venue in self.venues:
            held.enter_context(venue)
        self.gateway = held.enter_context(GatewayProcess(folder / "gateway", self.venues))
        self.traders = [
            Trader(
                name, held.enter_context(Initiator(folder / name, self.gateway.port, name)), seed
            )
            for name in ("first", "second")
        ]
        self.wait_for("the logons", lambda: all(t.engine.online.is_set() for t in self.traders))

    def wait_for(self, what: str, condition: Callable[[], object], trading: bool = False) -> None:
        deadline_s = time.monotonic() + PATIENCE_S
        while not condition():
            if time.monotonic() > deadline_s or self.gateway.process.poll() is not None:
                raise Broken(f"waited in vain for {what}; the gateway said:\n{self.gateway.output}")
            for trader in self.traders * trading:
                trader.trade()
            time.sleep(0.002)

    def trade(self, time_s: float) -> None:
        end_s = time.monotonic() + time_s
        self.wait_for("time to pass", lambda: time.monotonic() > end_s, trading=True)

    def wait_for_trading(self) -> None:
        begun = {trader: len(trader.sent) for trader in self.traders}
        self.wait_for("trading", lambda: all(n in t.answered for t, n in begun.items()), True)

    def restart(self, victim: GatewayProcess | VenueProcess) -> None:
        """It dies with requests on their way, and more are sent while it is dead."""
        victim.kill()
        for trader in self.traders:
            trader.trade()
        victim.start()

    def primary(self) -> VenueProcess:
        found = [venue for venue in self.venues if venue.health()["role"] == "primary"]
        return found[0]

    def audit(self) -> str:
        self.wait_for("the last answers", lambda: not any(t.unanswered for t in self.traders))
        for trader in self.traders:  # its answer comes after every earlier report
            trader.engine.send("q", f"11={len(trader.sent)}|530=7")
            trader.sent.append("q")
        self.wait_for("the last reports", lambda: not any(t.unanswered for t in self.traders))
        with closing(open_journal(self.journal, read_only=True, to_present=True)) as journal:
            replay = Replay(journal)
            reports = np.concatenate(list(replay))
        accounts = replay.directory.accounts
        fills = sum(t.audit(reports[reports["account"] == accounts[t.name]]) for t in self.traders)
        orders = sum(trader.sent.count("D") for trader in self.traders)
        return f"{orders:,} orders and {fills:,} fills equal a replay of the journal"


def run(folder: Path, kills: int, seed: int, replicated: bool = False) -> str:
    draw = random.Random(seed)
    with ExitStack() as held:
        trial = Trial(folder, held, seed, replicated)
        for kill in trange(kills, unit="kill", disable=None):
            if kill % 2 == 0 or replicated or draw.random() < 0.7:  # or it lands among the logons
                trial.wait_for_trading()
            trial.trade(draw.uniform(0, LONGEST_LIFE_S))
            trial.restart(trial.primary() if kill % 2 else trial.gateway)
        trial.wait_for_trading()
        return f"After {kills} kills, {trial.audit()}."


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--replicated", action="store_true", help="a standby takes over each time")
    args = parser.parse_args()
    return conclude(lambda folder: run(folder, args.kills, args.seed, args.replicated))


if __name__ == "__main__":
    sys.exit(main())
