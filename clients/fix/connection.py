"""One FIX client's socket. It gets the thread in turns, and is not read while it does not read."""

import asyncio
import logging
import socket
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, cast

from pricetime.clients import ClientError
from pricetime.clients.fix import clock, tags
from pricetime.clients.fix.account import Account
from pricetime.clients.fix.accounts import Accounts
from pricetime.clients.fix.codec import Garbled, Message, Oversized, Parser
from pricetime.clients.fix.commits import Commits
from pricetime.clients.fix.listings import list_securities
from pricetime.clients.fix.logon import BadLogon, Logon, read_logon, refusal
from pricetime.clients.fix.market import Market
from pricetime.clients.fix.routes import way_back
from pricetime.clients.fix.session import Session, State
from pricetime.clients.fix.times import Moment
from pricetime.clients.fix.validation import Fault, Reason

log = logging.getLogger(__name__)

# With this much unread, nothing is read from the client or made for it until a quarter has gone.
MAX_UNREAD_BYTES = 4 * 2**20
STALL_S = 30.0  # after this long it is dropped, and can ask for the rest at its next logon
# A client with more to say has several turns before its commit, since a sync costs as much as one.
TURNS_A_COMMIT = 16
MESSAGES_A_COMMIT = 384  # so that the commit itself is short, and two fit among the unanswered
# One long message can outlast a turn. Its sender then rests for some times as long as it took.
LONG_BYTES = 4096
RESTS = 8
MAX_REST_S = 0.5
MAX_RESENDS = 4  # that wait to be written
LINGER_S = 2.0  # to close at once, with input unread, could reset the connection and lose a Logout


class Services(NamedTuple):
    """What all connections share."""

    comp_id: str
    reset_on_logon: bool
    accounts: Accounts
    market: Market
    commits: Commits
    on_logon: Callable[["Connection"], None]
    on_end: Callable[["Connection"], None]


class Connection(asyncio.Protocol):
    session: Session  # once it has an account

    def __init__(self, services: Services) -> None:
        self.has_room = asyncio.Event()
        self.has_room.set()
        self._services, self._commits = services, services.commits
        self._parser = Parser()
        self._account: Account | None = None
        self._logging_on: asyncio.Task[None] | None = None
        self._has_backlog = False  # so it is not being read
        self._is_gathering = self._is_over = False
        self._stalled_s = 0.0

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._transport.set_write_buffer_limits(MAX_UNREAD_BYTES, MAX_UNREAD_BYTES * 3 // 4)
        self._who = (transport.get_extra_info("peername") or ("a client",))[0]
        # A session without heartbeats has no other way to learn that its client has gone.
        transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)

    def data_received(self, data: bytes) -> None:
        if self._is_over:
            return
        self._parser.receive(data)
        if self._account is None:
            self._read_logon()
        elif not self._has_backlog:
            self._commits.guarded(self._take_turn)

    def connection_lost(self, exc: Exception | None) -> None:
        if self._logging_on:
            self._logging_on.cancel()
        self._leave("disconnected")

    def pause_writing(self) -> None:
        self._stalled_s = time.monotonic()
        self.has_room.clear()

    def resume_writing(self) -> None:
        self.has_room.set()
        if self._account:
            self._account.commit()

    def tick(self, now: Moment) -> None:
        if not self.has_room.is_set() and now.steady_s - self._stalled_s > STALL_S:
            self._leave(f"has not read its messages for {STALL_S:g} seconds")
            self._transport.abort()
        elif self._account:
            self.session.tick(now, is_listening=not self._has_backlog)
            if self.has_room.is_set() and (self.session.outbox or not self.session.is_active):
                self._account.commit()

    def log_out(self, text: str) -> None:
        if self._account:
            self.session.log_out(text, clock.now())
            self._account.commit()

    def send(self, kind: str, body: str) -> None:
        """For market data, which is of no use to a later connection."""
        if self._account and self.session.is_active:
            self._account.send(kind, body)
            self._account.commit()

    def take_output(self) -> bytes:
        outbox = self.session.outbox
        return outbox.take(clock.now()) if outbox and self.has_room.is_set() else b""

    def write(self, data: bytes) -> None:
        if not self._account or self._transport.is_closing():
            return
        if data:
            self._transport.write(data)
        if self.session.outbox:
            if self.has_room.is_set():
                self._account.commit(needs_sync=False)  # whoever added to it asked for its own
        elif self.session.state is State.CLOSED:
            self._hang_up()
        if self._has_backlog and not self._is_gathering and not self._must_wait():
            self._commits.guarded(self._take_turn)

    def _read_logon(self) -> None:
        if self._logging_on:
            self._set_backlog(True)
            return
        message, now = None, clock.now()
        try:
            if (message := self._parser.read()) is None:
                return
            logon = read_logon(message, self._services.comp_id, now)
        except (Garbled, Oversized, BadLogon) as error:
            self._refuse(message, error)
        else:
            # It is still read, so that a client that tires of waiting is seen to leave.
            self._logging_on = asyncio.create_task(self._log_on(logon, message))

    async def _log_on(self, logon: Logon, message: Message) -> None:
        services = self._services
        try:
            account = await services.accounts.admit(logon, clock.now())
        except (BadLogon, ClientError) as error:
            return self._refuse(message, error)
        except Exception as error:
            return self._commits.fail(error)
        if account.peer:
            return self._refuse(None, f"{logon.account} is already logged on")
        self._who = f"{logon.account} at {self._who}"
        log.info("%s: logged on", self._who)
        self._account, account.peer = account, self
        self._set_backlog(True)  # of whatever came behind the Logon
        services.on_logon(self)
        self.session = Session(
            services.comp_id, logon, account.history, clock.now(), services.reset_on_logon
        )
        return account.commit()

    def _refuse(self, message: Message | None, cause: object) -> None:
        """A client counts any Logout as one of its session's messages, and would then never ask
        for the real one of that number. So it is told the cause only where it has none to lose.
        """
        fields = message.fields if message and message.kind == tags.LOGON else {}
        name = fields.get(tags.SENDER_COMP_ID, "")[:64]
        shown = name if name.isprintable() else repr(name)
        log.warning("%s: logon refused: %s", f"{shown} at {self._who}".removeprefix(" at "), cause)
        services = self._services
        starts_anew = services.reset_on_logon or fields.get(tags.RESET_SEQ_NUM_FLAG) == "Y"
        starts_anew |= not services.accounts.is_known(name) and fields.get(tags.MSG_SEQ_NUM) == "1"
        if name and starts_anew and not self._transport.is_closing():
            self._transport.write(refusal(services.comp_id, name, str(cause), clock.now()))
        self._hang_up()

    def _take_turn(self, turn: int = 1, room: int = MESSAGES_A_COMMIT) -> None:
        account, session, parser = self._account, self.session, self._parser
        if account is None:
            return
        now, has_backlog, self._is_gathering = clock.now(), True, False
        end_s, size = now.steady_s + clock.TURN_S, 0
        for count in range(0 if self._must_wait() else min(room, account.room)):
            if time.monotonic() > end_s:
                if turn == TURNS_A_COMMIT:
                    break
                rest_s = RESTS * (time.monotonic() - end_s) if size > LONG_BYTES else 0
                self._is_gathering = True
                self._set_backlog(True)
                go_on = partial(self._take_turn, turn + 1, room - count)
                self._commits.gather(account, go_on, min(rest_s, MAX_REST_S))
                return
            if (message := session.next_message(now)) is None:
                try:
                    message = parser.read()
                except Garbled:
                    continue
                except Oversized as error:
                    session.log_out(str(error), now)
                    session.close()
                    break
                if message is None:
                    has_backlog = False
                    break
                size, message = message.size, session.receive(message, now)
            if message:
                self._serve(account, message, now)
        self._set_backlog(has_backlog)
        account.commit(bool(session.outbox) or account.has_new_requests, is_alone=not has_backlog)

    def _must_wait(self) -> bool:
        outbox = self.session.outbox
        return (
            self._account is None
            or self._account.room <= 0
            or outbox.resends >= MAX_RESENDS
            or outbox.waiting_bytes >= MAX_UNREAD_BYTES
            or not self.has_room.is_set()
            or self.session.state is State.CLOSED
        )

    def _serve(self, account: Account, message: Message, now: Moment) -> None:
        kind = message.kind
        if kind == tags.MARKET_DATA_REQUEST:
            self._services.market.request(self, message)
        elif kind == tags.SECURITY_LIST_REQUEST:
            for body in list_securities(message.fields, account.instruments, now):
                account.send(tags.SECURITY_LIST, way_back(message.fields) + body)
        elif kind == tags.BUSINESS_MESSAGE_REJECT:
            pass  # there is nothing to do about it, and an answer could start an endless exchange
        elif tags.SYMBOL in message.fields or kind == tags.ORDER_MASS_CANCEL_REQUEST:
            account.trade(message, now.unix_ns)
        else:
            self.session.reject(message, Fault(Reason.REQUIRED_TAG_MISSING, tags.SYMBOL), now)

    def _set_backlog(self, has_backlog: bool) -> None:
        if has_backlog != self._has_backlog and not self._transport.is_closing():
            (self._transport.pause_reading if has_backlog else self._transport.resume_reading)()
        self._has_backlog = has_backlog

    def _hang_up(self) -> None:
        self._leave("disconnected")
        self._set_backlog(False)
        if self._transport.is_closing():
            return
        asyncio.get_running_loop().call_later(LINGER_S, self._transport.abort)
        if self._transport.can_write_eof():
            self._transport.write_eof()
        else:
            self._transport.close()

    def _leave(self, why: str) -> None:
        self._is_over = True
        self.has_room.set()
        if self._account:
            log.info("%s: %s", self._who, self.session.ending or why)
            self._account.peer = None
            self._account = None
            self._services.market.forget(self)
            self._services.on_end(self)
