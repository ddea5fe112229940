"""A connection to NATS that ordinary threads can use, and that any failure only delays."""

import asyncio
import concurrent.futures
import itertools
import logging
import re
import ssl
import threading
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import unquote, urlsplit

import nats
from nats.aio.client import Client
from nats.js import JetStreamContext
from nats.js.errors import APIError

from pricetime.config.schema import JournalConfig
from pricetime.server.journal.base import JournalError
from pricetime.server.journal.files import attempt

log = logging.getLogger(__name__)

DEFAULT_STREAM = "pricetime"
# A healthy cluster answers in milliseconds. Asking again is always safe, so this can be short.
ANSWER_TIMEOUT_S = 1.0
# A transfer slower than this is taken for stalled, and starts again.
MIN_BYTES_PER_S = 1 << 19
RETRY_PAUSE_S = 0.1
WARNING_PAUSE_S = 5.0
# A frozen node never takes what is still to be sent to it.
HANG_UP_S = 0.2
TOO_LARGE = 10054
# The account's, the node's or the stream's room is used up; it is sealed; it may not be purged.
REFUSALS = (10002, 10047, 10077, 10109, 10110)
_CREDENTIALS = re.compile(rb"BEGIN NATS USER JWT.*BEGIN USER NKEY SEED", re.DOTALL)

Answer = TypeVar("Answer")
Question = Callable[[JetStreamContext], Awaitable[Answer]]


def transfer_timeout_s(size_bytes: int) -> float:
    return ANSWER_TIMEOUT_S + size_bytes / MIN_BYTES_PER_S


class NoAnswer(JournalError):
    """NATS failed or was silent. What was asked of it may still have happened."""


class Refused(NoAnswer):
    """NATS will say the same until its operator changes something."""


class TooLarge(JournalError):
    """A message is above the limit of the node, the account or the stream."""


class _Client(Client):
    async def _process_info(self, info: dict[str, Any], initial_connection: bool = False) -> None:
        """An account's limit comes in a second INFO, where the library does not look for it."""
        self._max_payload = info.get("max_payload", self._max_payload)
        await super()._process_info(info, initial_connection)


class Address:
    """A journal's URL. Its text form holds no password."""

    def __init__(self, url: str) -> None:
        self.servers: list[str] = []
        self.login: dict[str, str] = {}
        try:
            parts = [urlsplit(part.strip()) for part in url.split(",")]
            for part in parts:
                host = part.netloc.rpartition("@")[2]
                if part.scheme not in ("nats", "tls") or not part.hostname or part.port == 0:
                    raise ValueError
                if (
                    part.query
                    or part.fragment
                    or not re.fullmatch(r"/?[\w-]{0,64}", part.path, re.A)
                ):
                    raise ValueError
                self.servers.append(f"{part.scheme}://{host}")
                if part.password is not None:
                    self.login = {"user": part.username or "", "password": part.password}
                elif part.username:
                    self.login = {"token": part.username}
            (self.stream,) = {part.path.strip("/") for part in parts} - {""} or {DEFAULT_STREAM}
        except ValueError:
            raise JournalError(
                "a journal's URL is nats://[user:password@]host:port[,nats://...][/stream], "
                "with only letters, digits, - and _ in the stream's name"
            ) from None
        self.login = {key: unquote(value) for key, value in self.login.items()}

    def __str__(self) -> str:
        return f"{','.join(self.servers)}/{self.stream}"


def _options(address: Address, config: JournalConfig) -> dict[str, Any]:
    options: dict[str, Any] = dict(address.login)
    for name in (config.nats_credentials, config.nats_ca, config.nats_cert, config.nats_key):
        if name:
            with attempt(f"read {name}"):
                Path(name).read_bytes()
    if config.nats_credentials:
        # The library would search any other file for these lines for ever.
        if not _CREDENTIALS.search(Path(config.nats_credentials).read_bytes()):
            raise JournalError(f"{config.nats_credentials} is not a NATS credentials file")
        options["user_credentials"] = config.nats_credentials
    if config.nats_ca or config.nats_cert or any(s.startswith("tls") for s in address.servers):
        with attempt("load the TLS files for NATS"):
            options["tls"] = ssl.create_default_context(cafile=config.nats_ca)
            if config.nats_cert:
                options["tls"].load_cert_chain(config.nats_cert, config.nats_key)
    return options


def _in_words(error: Exception) -> str:
    if isinstance(error, ConnectionRefusedError):
        return "connection refused"
    if isinstance(error, APIError):
        return error.description or "JetStream is not available"
    return str(error).removeprefix("nats: ") or "no answer"


class Link:
    """It reconnects by itself: the library's way would hold writes back and send them late."""

    def __init__(self, address: Address, config: JournalConfig) -> None:
        self.address = address
        self.client: Client = _Client()
        self.closed = threading.Event()
        self._config, self._options = config, _options(address, config)
        self._servers = itertools.cycle(address.servers)
        self._try_another = False
        self._cause: Exception | None = None
        self._warned_s = -WARNING_PAUSE_S
        self._connecting = asyncio.Lock()
        self._submitting = threading.Lock()
        self._stop = asyncio.Event()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._run, name="journal-nats", daemon=True)
        self._thread.start()

    def _run(self) -> None:
        # Leaving the runner cancels every question, which wakes the thread that asked it.
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._stop.wait())
            runner.run(self._hang_up())

    async def _hang_up(self) -> None:
        with suppress(Exception):
            await asyncio.wait_for(self.client.close(), HANG_UP_S)

    async def _note(self, error: Exception) -> None:
        """The library's own errors say only that no server is available, or that time ran out."""
        self._cause = error

    async def _connect(self) -> None:
        async with self._connecting:
            if self.client.is_connected and not self._try_another:
                return
            self._try_another = False
            await self._hang_up()
            with suppress(JournalError):  # a certificate may be renewed, or half way there
                self._options = _options(self.address, self._config)
            self.client = _Client()
            await self.client.connect(
                next(self._servers),
                name="pricetime",
                error_cb=self._note,
                allow_reconnect=False,
                # The library counts a refused connection as an attempt even so.
                max_reconnect_attempts=1,
                reconnect_time_wait=0,
                connect_timeout=1,
                # A machine that vanishes closes no connection; this notices within three seconds.
                ping_interval=1,
                max_outstanding_pings=2,
                **self._options,
            )
            await self.client.flush()  # the second INFO comes before this answer

    async def _put(self, question: Question[Answer], timeout_s: float) -> Answer:
        client = None
        try:
            if self._try_another or not self.client.is_connected or self._connecting.locked():
                async with asyncio.timeout(3 * ANSWER_TIMEOUT_S):
                    await self._connect()
            client = self.client
            async with asyncio.timeout(timeout_s):
                return await question(client.jetstream(timeout=timeout_s))
        except (nats.errors.Error, OSError) as error:
            cause, self._cause = self._cause or error, None
            text, code = f"{self.address}: {_in_words(cause)}", getattr(error, "err_code", None)
            if code == TOO_LARGE or isinstance(error, nats.errors.MaxPayloadError):
                raise TooLarge(text) from error
            if isinstance(error, TimeoutError) and client is self.client:
                self._leave_node()  # it may be frozen, with its connections open
            raise (Refused if code in REFUSALS else NoAnswer)(text) from error

    def _leave_node(self) -> None:
        self._try_another = len(self.address.servers) > 1

    def ask(self, question: Question[Answer], timeout_s: float = ANSWER_TIMEOUT_S) -> Answer:
        with self._submitting:
            self.check()
            answer = asyncio.run_coroutine_threadsafe(self._put(question, timeout_s), self._loop)
        try:
            return answer.result()
        except concurrent.futures.CancelledError:
            self.check()
            raise NoAnswer(f"{self.address}: the connection was lost") from None

    def insist(
        self,
        question: Question[Answer],
        timeout_s: float = ANSWER_TIMEOUT_S,
        patience_s: float | None = None,
    ) -> Answer:
        """With no end to its patience, it even waits for a refusal to be lifted."""
        began_s = time.monotonic()
        while True:
            try:
                return self.ask(question, timeout_s)
            except NoAnswer as error:
                waited_s = time.monotonic() - began_s
                if patience_s is not None and (waited_s > patience_s or isinstance(error, Refused)):
                    raise
                self.pause(error)

    def pause(self, cause: NoAnswer) -> None:
        self.check()
        if time.monotonic() - self._warned_s >= WARNING_PAUSE_S:
            self._warned_s = time.monotonic()
            log.warning("waiting for %s", cause)
            self._leave_node()  # it may be the one that is cut off
        self.closed.wait(RETRY_PAUSE_S)

    def check(self) -> None:
        if self.closed.is_set():
            raise JournalError(f"{self.address} is closed")

    def close(self) -> None:
        with self._submitting:
            if not self.closed.is_set():
                self.closed.set()
                self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join()
