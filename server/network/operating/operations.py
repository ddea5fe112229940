"""All that the network thread leaves to the operator's rules, behind one object."""

import logging
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pricetime.config import ConfigError
from pricetime.config.schema import Config
from pricetime.engine.codes import Bound, Detail
from pricetime.engine.commands import HoldStopsCommand, LogoutAllCommand, RefuseCommand
from pricetime.engine.kernel import Market
from pricetime.engine.records import Records, joined
from pricetime.engine.settings import capacity_commands, rules_commands
from pricetime.protocol.framing import ProtocolError
from pricetime.protocol.messages import AddInstrument, Goodbye, ManageAccount, Reason, SetPhase
from pricetime.protocol.operating import (
    AnswerEnd,
    Explanation,
    OperatorQuery,
    OperatorRequest,
    Reload,
    SetClock,
)
from pricetime.protocol.tokens import hash_token, new_token
from pricetime.server.errors import ServerError
from pricetime.server.network.operating.access import OPERATOR
from pricetime.server.network.operating.clock import Clock
from pricetime.server.network.operating.members import Member, Members
from pricetime.server.network.operating.numbers import RESERVED, Numbers
from pricetime.server.network.operating.queries import Queries
from pricetime.server.network.operating.reloading import (
    check_reloadable,
    for_standbys,
    from_primary,
)
from pricetime.server.network.operating.requests import Requests, book_of
from pricetime.server.network.operating.setup import Setup
from pricetime.server.network.operating.timekeeper import Timekeeper
from pricetime.server.network.operating.work import Refusal, Work, granted
from pricetime.server.state.directory import Directory, ReloadNote, VenueNote

log = logging.getLogger(__name__)


class Operations:
    def __init__(
        self,
        config: Config,
        directory: Directory,
        market: Market,
        submit: Callable[[Records], None],
        end_connections: Callable[[int, Goodbye], None],
        *,
        on_token: Callable[[str], None],
        on_reload: Callable[[], None],
        clock: Clock | None = None,
    ) -> None:
        """`on_token` is the only place where a new token ever goes. `on_reload` does what SIGHUP
        does, and raises what `reload` raises."""
        self.connections: Callable[[int], list[str]] = lambda _: []
        self._directory, self._market, self._submit = directory, market, submit
        self._on_token, self._on_reload = on_token, on_reload
        self._writing = self._answering = False

        self._members = Members(end_connections)
        numbers = Numbers(directory, market, lambda number: bool(self.connections(number)))
        self._setup = setup = Setup(config, directory, market, self._members, numbers)
        self._time = time = Timekeeper(clock or Clock(), directory, market, submit)
        self._requests = Requests(directory, setup, time.schedule)
        self._queries = Queries(
            directory, market, setup, time.clock, lambda number: self.connections(number)
        )
        self.now_ns, self.look_after = time.now_ns, time.look_after

    @property
    def is_open(self) -> bool:
        """Whether any name may log in, without a token."""
        return self._setup.access.is_open

    def trouble(self) -> str | None:
        """A follower takes its time from the journal."""
        return self._time.clock.trouble() if self._writing else None

    def watch_primary(self) -> None:
        """For a standby that has caught up."""
        self._time.clock.watch(self._market.now_ns)

    def check(self) -> None:
        with _as_server_error():
            self._setup.check_steps(self._setup.config)

    def opening(self) -> list[Records]:
        """For a server that begins to write. The engine must be idle."""
        directory, config = self._directory, self._setup.config
        batches = [rules_commands()]
        if not directory.names.venue:
            venue = secrets.randbelow(2**53 - 1) + 1  # exact in JavaScript
            batches.append(directory.write(VenueNote(venue)))
        with _as_server_error():
            changes = [*self._configure(config), *self._make_operator()]
        self._writing = True
        self._members.see_off()  # nobody yet; left for later, it would hit a number's new holder
        # The connections ended with the last server. Their orders go before the clock moves.
        return [*batches, *_at_once(*changes, LogoutAllCommand().pack()), self._time.open(config)]

    def reload(self, config: Config) -> None:
        """Applies all of it, or raises `ServerError`. A follower keeps it until it takes over."""
        with _as_server_error():
            check_reloadable(old := self._setup.config, config)
            if not self._writing:
                self._setup.keep(config)
                log.info("the configuration is read, for this server to apply when it takes over")
                return
            changes = [*self._configure(config), *self._make_operator()]
        if config.journal.url and config != old:
            changes.append(self._directory.write(ReloadNote(for_standbys(config))))
        self._submit(joined(*_at_once(*changes), self._time.follow(config)))
        log.info("the configuration is applied")
        if not self._answering:
            self._members.see_off()

    def take_up_reload(self) -> Config:
        """For a standby whose file is older than the primary's latest reload, and would undo it."""
        try:
            self._setup.keep(from_primary(self._setup.config, self._directory.names.reloaded))
        except (ValueError, ServerError) as error:
            log.error("this server cannot use what the last primary reloaded: %s", error)
        else:
            log.info("this server keeps the configuration that the last primary reloaded")
        return self._setup.config

    def admit(self, name: str, token: str) -> Member | None:
        account = self._setup.access.admit(name, token)
        if account is None:
            return None
        if name not in self._directory.accounts:
            try:
                commands = self._setup.open_account(name, for_guest=name != OPERATOR)
            except Refusal as refusal:
                raise ProtocolError(Reason.BAD_LOGIN, str(refusal)) from None
            self._members.see_off()
            self._submit(commands)
        return self._members.admit(self._directory.accounts[name], account)

    def request(self, member: Member, message: OperatorRequest) -> Work:
        """The last command is the request itself. The caller fills in whose it is."""
        try:
            return Work(self._commands(member, message), then=self._members.see_off)
        except Refusal as refusal:
            if member.operator:
                log.info("%s is refused: %r", member.name, str(refusal))
            instrument = book_of(message) if type(message) is SetPhase else 0
            commands = RefuseCommand(instrument=instrument, reason=refusal.detail).pack()
            # The first release's requests may come from clients that know no explanations.
            if isinstance(message, SetPhase | ManageAccount | AddInstrument):
                return Work(commands)
            explanation = Explanation(message.request, str(refusal))
            return Work(commands, lambda _: [explanation])

    def query(self, member: Member, message: OperatorQuery) -> Work:
        """The commands may be none at all."""
        query = message.query
        try:
            commands, parts = self._queries.ask(member, message)
        except Refusal as refusal:
            detail, text = refusal.detail, str(refusal)
            return Work(joined(), lambda facts: [AnswerEnd(query, facts.seq, detail, text)])
        return Work(commands, lambda facts: [*parts(facts), AnswerEnd(query, facts.seq)])

    def _commands(self, member: Member, message: OperatorRequest) -> Records:
        if not member.operator:
            what = "may only read" if member.reader else "is not an operator"
            raise Refusal(Detail.NOT_PERMITTED, f"the account {member.name!r} {what}")
        if isinstance(message, SetClock):
            log.info("%s sets the venue's clock to the system's", member.name)
            return granted(self._time.set_clock())
        if not isinstance(message, Reload):
            return self._requests.commands(member, message)
        log.info("%s asks for a reload", member.name)
        self._answering = True  # its own connection may be among those that end
        try:
            self._on_reload()
        except (ConfigError, ServerError) as error:
            raise Refusal(Detail.BAD_ORDER, f"{error}; nothing has changed") from None
        finally:
            self._answering = False
        return granted()

    def _configure(self, config: Config) -> list[Records]:
        changed = not self._writing or config.limits != self._setup.config.limits
        batches = self._setup.configure(config)
        if changed:
            batches.insert(0, capacity_commands(config.limits.max_orders))
            if (live := self._market.index.count) > config.limits.max_orders:
                log.warning("%d orders are live, above limits.max_orders: no more can rest", live)
        return batches

    def _make_operator(self) -> Iterator[Records]:
        """Where the configuration names nobody. On an open venue it is otherwise made at login."""
        access, directory = self._setup.access, self._directory
        crowded = access.is_open and len(directory.accounts) > Bound.ACCOUNTS - RESERVED
        if OPERATOR not in directory.accounts and (crowded or access.uses_key(OPERATOR)):
            try:
                yield self._setup.open_account(OPERATOR)
            except Refusal:
                yield self._setup.open_account(OPERATOR, by_force=True)
        if access.uses_key(OPERATOR) and not directory.names.token_hash:
            token = new_token()
            self._on_token(token)  # first, or a crash could store a token nobody has
            yield self._setup.replace_key(hash_token(token))


def _at_once(*batches: Records) -> list[Records]:
    """No stop fires until all are done, so none trades with an order that is about to end."""
    some = [commands for commands in batches if len(commands)]
    return [HoldStopsCommand(held=True).pack(), *some, HoldStopsCommand(held=False).pack()]


@contextmanager
def _as_server_error() -> Iterator[None]:
    try:
        yield
    except (ValueError, Refusal) as error:
        raise ServerError(str(error)) from None
