"""The settings and state that the blocking and the asyncio clients have in common."""

import os
import ssl
from abc import ABC, abstractmethod
from collections.abc import Sequence

from pricetime.clients.core.dialer import Dialer, describe, split_addresses
from pricetime.clients.core.link import Link
from pricetime.clients.core.session import Session
from pricetime.clients.core.subscriber import Subscriber
from pricetime.clients.requests import text
from pricetime.protocol import messages as wire
from pricetime.protocol.decimals import Instrument

HOST, ORDER_PORT, FEED_PORT = "127.0.0.1", 7001, 7002
RETRY_S = 30.0


def tls_context(
    tls: bool | ssl.SSLContext, ca_file: str | os.PathLike[str] | None
) -> ssl.SSLContext | None:
    if not isinstance(tls, bool):
        return tls
    if not tls and ca_file is None:
        return None
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise ValueError(f"cannot use the CA file {ca_file}: {describe(error)}") from None


class Endpoint(ABC):
    _link: Link

    @property
    def connected(self) -> bool:
        """False while reconnecting. Calls may still be made then, and wait."""
        return self._link.connected

    @property
    def instruments(self) -> dict[str, Instrument]:
        """By symbol, in the order that they were listed."""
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
        cancel_on_disconnect: bool = False,
        max_unread: int | None = None,
        tls: bool | ssl.SSLContext = False,
        ca_file: str | os.PathLike[str] | None = None,
        retry_s: float = RETRY_S,
    ) -> None:
        self.account = account
        login = wire.Login(wire.VERSION, text("account", account), text("token", token))
        login.cancel_on_disconnect = bool(cancel_on_disconnect)
        dialer = Dialer(split_addresses(address, ORDER_PORT), retry_s, tls_context(tls, ca_file))
        self._link = self._session = Session(dialer, login, max_unread)
        self._directory = self._session.directory
        self._drive()


class FeedEndpoint(Endpoint):
    def __init__(
        self,
        address: str | Sequence[str] = f"{HOST}:{FEED_PORT}",
        *,
        tls: bool | ssl.SSLContext = False,
        ca_file: str | os.PathLike[str] | None = None,
        retry_s: float = RETRY_S,
    ) -> None:
        dialer = Dialer(split_addresses(address, FEED_PORT), retry_s, tls_context(tls, ca_file))
        self._link = self._subscriber = Subscriber(dialer)
        self._drive()

    @property
    def first_new_trade(self) -> int:
        """The number of the first trade made after this feed connected."""
        return self._subscriber.first_new_trade
