"""All that the network thread leaves to the operator's rules, behind one object."""

import logging
import time
from collections.abc import Callable, Iterator

from pricetime.config import instrument_from_settings
from pricetime.config.schema import Config
from pricetime.engine.codes import NO_SUCH_INSTRUMENT, PHASE_ACTIONS, Action, Bound, Detail, Phase
from pricetime.engine.controls import Control
from pricetime.engine.kernel import Market
from pricetime.engine.records import Records
from pricetime.engine.settings import command
from pricetime.protocol.framing import ProtocolError
from pricetime.protocol.messages import AddInstrument, Goodbye, ManageAccount, Reason, SetPhase
from pricetime.protocol.operating import AnswerEnd, OperatorQuery, OperatorRequest
from pricetime.server.errors import ServerError
from pricetime.server.network.operating.access import Access, hash_token, new_token
from pricetime.server.network.operating.members import Member
from pricetime.server.network.operating.opening import (
    check_config,
    listing_commands,
    opening_commands,
)
from pricetime.server.network.operating.work import Work, granted, joined
from pricetime.server.state.directory import AccountNote, Directory, KeyNote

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
    ) -> None:
        """`on_token` is the only place where a new token ever goes. `on_reload` does what SIGHUP
        does, and raises what `reload` raises."""
        self.connections: Callable[[int], list[str]] = lambda _: []
        self._config, self._directory, self._market = config, directory, market
        self._submit, self._end_connections = submit, end_connections
        self._on_token, self._on_reload = on_token, on_reload
        self._access = Access(config)
        self._members: dict[str, Member] = {}

    @property
    def is_open(self) -> bool:
        """Whether any name may log in, without a token."""
        return self._access.is_open

    def check(self) -> None:
        check_config(self._config, self._directory)

    def opening(self) -> Iterator[Records]:
        """For a server that begins to write. The engine must be idle until the last is made."""
        directory = self._directory
        yield from opening_commands(self._config, self._access, directory, self._market)
        if self._access.needs_key:
            if not directory.names.token_hash:
                token = new_token()
                self._on_token(token)  # first, or a crash could store a token nobody has
                yield directory.write(KeyNote(hash_token(token)))
            self._access.use_key(directory.names.token_hash or "")

    def admit(self, name: str, token: str) -> Member | None:
        config, directory = self._access.admit(name, token), self._directory
        if config is None:
            return None
        if name not in directory.accounts:
            if len(directory.accounts) >= Bound.ACCOUNTS:
                text = f"the venue has {Bound.ACCOUNTS} accounts already"
                raise ProtocolError(Reason.BAD_LOGIN, text)
            self._submit(directory.write(AccountNote(name)))
        if name not in self._members:
            number, operator = directory.accounts[name], config.operator
            self._members[name] = Member(
                number, name, operator, operator, config.max_requests_per_s
            )
        return self._members[name]

    def request(self, member: Member, message: OperatorRequest) -> Work:
        """The last command is the request itself. The caller fills in whose it is."""
        directory = self._directory
        if not member.operator:
            return Work(command(Control.REFUSE, qty=Detail.NOT_PERMITTED))
        match message:
            case SetPhase(_, instrument, phase) if phase in PHASE_ACTIONS:
                log.info("%s sets instrument %d to %s", member.name, instrument, Phase(phase).name)
                number = instrument if 0 <= instrument < NO_SUCH_INSTRUMENT else NO_SUCH_INSTRUMENT
                return Work(command(PHASE_ACTIONS[Phase(phase)], instrument=number))
            case ManageAccount(_, name, action) if Action.CANCEL_ACCOUNT <= action <= Action.ENABLE:
                if name not in directory.accounts:
                    return Work(command(Control.REFUSE, qty=Detail.UNKNOWN_ACCOUNT))
                log.info("%s applies %s to %s", member.name, Action(action).name, name)
                return Work(command(action, id=directory.accounts[name]))
            case AddInstrument(_, settings):
                try:
                    listing = listing_commands(directory, instrument_from_settings(settings))
                except ValueError as error:
                    log.info("%s could not add an instrument: %r", member.name, str(error))
                    return Work(command(Control.REFUSE, qty=Detail.BAD_INSTRUMENT))
                log.info("%s adds %s", member.name, directory.names.listings[-1].symbol)
                return Work(granted(listing))
        return Work(command(Control.REFUSE, qty=Detail.BAD_ORDER))

    def query(self, member: Member, message: OperatorQuery) -> Work:
        """The commands may be none at all."""
        query = message.query
        return Work(joined(), lambda facts: [AnswerEnd(query, facts.seq, Detail.BAD_ORDER)])

    def look_after(self) -> None:
        """Five times a second, on the primary."""

    def reload(self, config: Config) -> None:
        if config != self._config:
            raise ServerError("the configuration has changed, which needs a restart")

    def trouble(self) -> str | None:
        return None

    def now_ns(self) -> int:
        return time.time_ns()
