"""Turns a login into an account's one connection."""

from __future__ import annotations

import itertools
import logging
import secrets
import ssl
import time
from typing import TYPE_CHECKING, cast

from pricetime.config.schema import NAME_RULE, AccountConfig, LimitsConfig
from pricetime.engine.codes import Bound
from pricetime.engine.controls import Control
from pricetime.engine.settings import command
from pricetime.protocol.framing import ProtocolError
from pricetime.protocol.messages import Goodbye, Login, Reason
from pricetime.server.network.accounts import Account, Allowance
from pricetime.server.network.intake import Sender
from pricetime.server.network.operating.access import Access
from pricetime.server.network.port import Door
from pricetime.server.pipeline import Pipeline
from pricetime.server.publishing.reporting import REPLACED
from pricetime.server.publishing.writer import Owner
from pricetime.server.state.directory import AccountNote

if TYPE_CHECKING:
    from pricetime.server.network.order_port import OrderConnection

log = logging.getLogger(__name__)

# An address that keeps failing waits for its refusals. A right token is never held up or refused.
FREE_FAILURES = 10  # a minute
FAILURE_DELAY_S = 1.0
MAX_FAILING_ADDRESSES = 4096


class OrderDoor(Door):
    def __init__(
        self, pipeline: Pipeline, limits: LimitsConfig, tls: ssl.SSLContext | None, access: Access
    ) -> None:
        super().__init__("orders", pipeline, limits, tls)
        self.access = access
        self._accounts: dict[str, Account] = {}
        self._connections = itertools.count(1)
        self._failures: dict[str, int] = {}
        self._failures_since_s = time.monotonic()

    def take_over(self) -> None:
        """Picks up where the journal left off. The engine must be idle."""
        records = self.pipeline.market.memory.arrays["accounts"]
        for name, number in self.pipeline.directory.accounts.items():
            sender = Sender(number, int(records["requests"][number]) + 1)
            self._accounts[name] = Account(sender, int(records["session"][number]))

    def look_after(self, now_s: float) -> None:
        super().look_after(now_s)
        for connection in list(self.members):
            cast("OrderConnection", connection).check_silence(now_s)
        if now_s - self._failures_since_s > 60:
            self._failures, self._failures_since_s = {}, now_s

    def log_in(self, connection: OrderConnection, login: Login) -> None:
        config = self.access.admit(login.account, login.token)
        if config is None:
            self._refuse(connection)
            return
        account = self._accounts.get(config.name)
        if login.session and (account is None or not account.session):
            raise ProtocolError(Reason.SESSION_LOST, "the venue has no record of this session")
        if account and login.session not in (0, account.session):
            raise ProtocolError(Reason.REPLACED, "this account has logged in again since")
        old = cast("OrderConnection | None", account and account.connection)
        if not old and len(self.members) >= self.limits.max_connections:
            raise ProtocolError(
                Reason.BUSY, f"the venue has {len(self.members)} connections already"
            )
        account = account or self._open_account(config)

        connection.peer = peer = connection.hand_over(Owner, f"account {config.name}")
        connection.account, account.connection = account, connection
        connection.log_level = logging.INFO
        if old:
            old.end(REPLACED)  # the publisher says so, when it comes to this login
        account.session = login.session or secrets.randbits(62) + 1
        account.sender.operator = config.operator
        if config.max_requests_per_s and not account.allowance:
            account.allowance = Allowance(config.max_requests_per_s)
        peer.connection = next(self._connections)
        peer.session, peer.wanted_seq = account.session, login.next_seq
        self.pipeline.publisher.reporting.expected[peer.connection] = peer
        self.pipeline.gateway.submit(
            command(
                Control.LOGIN,
                account=account.sender.account,
                id=peer.connection,
                price=account.session,
                qty=login.cancel_on_disconnect,
            )
        )
        log.debug("%s logged in", connection.name)

    def _open_account(self, config: AccountConfig) -> Account:
        directory = self.pipeline.directory
        if len(directory.accounts) >= Bound.ACCOUNTS:
            raise ProtocolError(
                Reason.BAD_LOGIN, f"the venue has {Bound.ACCOUNTS} accounts already"
            )
        self.pipeline.gateway.submit(directory.write(AccountNote(config.name)))
        self._accounts[config.name] = account = Account(Sender(directory.accounts[config.name]))
        return account

    def _refuse(self, connection: OrderConnection) -> None:
        """The name is not logged: people paste tokens into the wrong field."""
        text = "the account is unknown or the token is wrong"
        if self.access.is_open:
            text = f"an account needs {NAME_RULE}"
        address = connection.address
        failures = self._failures.get(address, 0) + 1
        if address in self._failures or len(self._failures) < MAX_FAILING_ADDRESSES:
            self._failures[address] = failures
            if failures <= FREE_FAILURES:
                log.info("refused a login from %s", address)
                raise ProtocolError(Reason.BAD_LOGIN, text)
        connection.end_later(FAILURE_DELAY_S, Goodbye(Reason.BAD_LOGIN, text))
