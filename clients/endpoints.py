"""The settings and state that the blocking and the asyncio clients have in common."""

import os
import secrets
import ssl
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from pricetime.clients.arguments import flag, integer, seconds, text, whole
from pricetime.clients.core.dialer import Dialer, describe, split_addresses
from pricetime.clients.core.link import Link
from pricetime.clients.core.session import Session
from pricetime.clients.core.subscriber import Subscriber
from pricetime.clients.places import Place
from pricetime.protocol import messages as wire
from pricetime.protocol.decimals import Instrument

HOST, ORDER_PORT, FEED_PORT = "127.0.0.1", 7001, 7002
RETRY_S = 30.0


def tls_context(
    tls: bool | ssl.SSLContext, ca_file: str | os.PathLike[str] | None
) -> ssl.SSLContext | None:
    if isinstance(tls, ssl.SSLContext):
        return tls
    if not flag("tls", tls is not None and tls) and ca_file is None:
        return None
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise ValueError(f"cannot use the CA file {ca_file}: {describe(error)}") from None


def temporary_name(purpose: str) -> str:
    """A connection name that nobody else has, and that the venue soon forgets."""
    return f"{wire.TEMPORARY}{purpose}-{secrets.token_hex(4)}"


class Endpoint(ABC):
    _link: Link

    @property
    def connected(self) -> bool:
        """False while reconnecting. Calls may still be made then, and wait."""
        return self._link.connected

    @property
    def instruments(self) -> dict[str, Instrument]:
        """By symbol, in the order that they were listed."""
        self._link.directory.refresh()
        return self._link.directory.by_symbol.copy()

    @abstractmethod
    def _drive(self) -> None: ...


class OrderEndpoint(Endpoint):
    def __init__(
        self,
        address: str | Sequence[str] = f"{HOST}:{ORDER_PORT}",
        *,
        account: str,
        token: str = "",
        connection: str = "",
        place: Mapping[str, Any] | None = None,
        cancel_on_disconnect: bool = False,
        max_unread: int | None = None,
        tls: bool | ssl.SSLContext = False,
        ca_file: str | os.PathLike[str] | None = None,
        retry_s: float = RETRY_S,
    ) -> None:
        self.account, self.connection = account, connection
        login = wire.Login(wire.VERSION, text("account", account), text("token", token))
        login.cancel_on_disconnect = flag(
            "cancel_on_disconnect", cancel_on_disconnect is not None and cancel_on_disconnect
        )
        login.connection = text("connection", connection)
        limit = None if max_unread is None else integer("max_unread", max_unread)
        dialer = Dialer(
            split_addresses(address, ORDER_PORT),
            seconds("retry_s", retry_s),
            tls_context(tls, ca_file),
        )
        self._link = self._session = Session(dialer, login, limit, place)
        self._calls, self._directory = self._session.calls, self._session.directory
        self._drive()

    @property
    def next_request(self) -> int:
        """The number of the next request. On connecting, the venue has applied all below it."""
        return self._calls.batches.next_request()

    def place(self, after: int | None = None) -> Place:
        """Just after the last report that was read, or after the one numbered `after`.

        Store it with what those reports did, and give it to a later client as `place=`.
        """
        next_seq = self._session.inbox.next_unread if after is None else whole("after", after) + 1
        return self._session.place(next_seq)

    def acknowledge(self, place: Mapping[str, Any]) -> None:
        """Says that a place is stored, so that the venue may forget the reports before it."""
        self._session.acknowledge(place)


class FeedEndpoint(Endpoint):
    def __init__(
        self,
        address: str | Sequence[str] = f"{HOST}:{FEED_PORT}",
        *,
        tls: bool | ssl.SSLContext = False,
        ca_file: str | os.PathLike[str] | None = None,
        retry_s: float = RETRY_S,
    ) -> None:
        dialer = Dialer(
            split_addresses(address, FEED_PORT),
            seconds("retry_s", retry_s),
            tls_context(tls, ca_file),
        )
        self._link = self._subscriber = Subscriber(dialer)
        self._drive()

    @property
    def first_new_trade(self) -> int:
        """The number of the first trade made after this feed connected."""
        return self._subscriber.first_new_trade
