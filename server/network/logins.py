"""Turns a login into the one connection of its name, and sees it off again."""

import hashlib
import logging
import re
import secrets
import time
from collections.abc import Callable

from pricetime.config.schema import NAME_PATTERN, NAME_RULE
from pricetime.engine.commands import LoginCommand, LogoutCommand
from pricetime.engine.records import Records
from pricetime.protocol.framing import ProtocolError
from pricetime.protocol.messages import TEMPORARY, Goodbye, Login, Reason
from pricetime.server.handoff.mail import Mail
from pricetime.server.network.connection import Connection
from pricetime.server.network.operating.operations import Operations
from pricetime.server.network.seats import Seat, Seats
from pricetime.server.state.directory import Names

log = logging.getLogger(__name__)

# An address that keeps failing waits for its refusals. A right token is never held up or refused.
FREE_FAILURES = 10  # a minute
FAILURE_DELAY_S = 1.0
MAX_FAILING_ADDRESSES = 4096
# A session is a random number and then a check of it, so a replaced one can be told from one that
# this venue never gave out, with no list of them. The 53 bits are exact in JavaScript.
RANDOM_BITS, CHECK_BITS = 29, 24
REPLACED = Goodbye(Reason.REPLACED, "this account has logged in on another connection")
# Not final, since the login may be the client's own earlier attempt, arriving late.
RESUMED = Goodbye(Reason.TIMEOUT, "this session was resumed on another connection")


class Logins:
    def __init__(
        self,
        seats: Seats,
        operations: Operations,
        names: Names,
        submit: Callable[[Records], None],
        mail: Mail,
    ) -> None:
        self._seats, self._operations, self._names = seats, operations, names
        self._submit, self._arrivals = submit, mail.logins
        self._failures: dict[str, int] = {}
        self._failures_since_s = time.monotonic()

    def look_after(self, now_s: float) -> None:
        self._seats.look_after(now_s)
        if now_s - self._failures_since_s > 60:
            self._failures, self._failures_since_s = {}, now_s

    def log_in(self, connection: Connection, login: Login) -> Seat | None:
        """None if the connection is to be refused a little later."""
        name = login.connection
        if name and not re.match(NAME_PATTERN, name.removeprefix(TEMPORARY)):
            raise ProtocolError(Reason.BAD_LOGIN, f"a connection needs {NAME_RULE}")
        member = self._operations.admit(login.account, login.token)
        if member is None:
            self._refuse(connection)
            return None
        seat = self._seats.find(member, name)
        if login.session and not (seat and seat.session == login.session):
            if seat and seat.session and login.session == self._session(seat, login.session):
                raise ProtocolError(Reason.REPLACED, "this account has logged in again since")
            raise ProtocolError(Reason.SESSION_LOST, "the venue has no record of this session")
        old = seat.connection if seat else None
        connection.port.check_room(with_spare=old is not None or member.operator)
        seat = seat or self._seats.add(member, name)

        handover = connection.hand_over(f"account {member.name}" + (name and f" ({name})"))
        self._seats.occupy(seat, connection)
        if old:
            old.handover.farewell = RESUMED if login.session else REPLACED
            old.end(REPLACED)  # the publisher sees it off, when it comes to this login
        before = seat.session
        while not login.session and seat.session in (0, before):
            seat.session = self._session(seat, secrets.randbits(RANDOM_BITS + CHECK_BITS))
        handover.session, handover.wanted_seq = seat.session, login.next_seq
        handover.wants_money, handover.wanted_transfer = login.money, login.next_transfer
        handover.payer = seat.query_pace.payer
        self._arrivals.append(handover)
        self._submit(
            LoginCommand(
                account=member.number,
                connection=seat.sender.connection,
                serial=handover.serial,
                session=seat.session,
                cancel_on_disconnect=login.cancel_on_disconnect,
            ).pack()
        )
        log.debug("%s logged in", connection.name)
        return seat

    def log_out(self, seat: Seat, connection: Connection, goodbye: Goodbye | None) -> None:
        """A replaced connection is no longer the seat's, so its end changes nothing."""
        if seat.connection is connection:
            self._seats.occupy(seat, None)
            connection.handover.farewell = goodbye
            account, number = seat.sender.account, seat.sender.connection
            serial = connection.handover.serial
            logout = LogoutCommand(account=account, connection=number, serial=serial)
            self._submit(logout.pack())

    def _session(self, seat: Seat, like: int) -> int:
        """The session that has the random part of `like`."""
        drawn = like >> CHECK_BITS
        text = f"{self._names.venue} {seat.account.member.name} {seat.name} {drawn}"
        check = hashlib.blake2b(text.encode(), digest_size=CHECK_BITS // 8).digest()
        return drawn << CHECK_BITS | int.from_bytes(check)

    def _refuse(self, connection: Connection) -> None:
        """The name is not logged: people paste tokens into the wrong field."""
        text = "the account is unknown or the token is wrong"
        if self._operations.is_open:
            text = f"an account needs {NAME_RULE}"
        address = connection.address
        failures = self._failures.get(address, 0) + 1
        if address in self._failures or len(self._failures) < MAX_FAILING_ADDRESSES:
            self._failures[address] = failures
            if failures <= FREE_FAILURES:
                log.info("refused a login from %s", address)
                raise ProtocolError(Reason.BAD_LOGIN, text)
        connection.end_later(FAILURE_DELAY_S, Goodbye(Reason.BAD_LOGIN, text))
