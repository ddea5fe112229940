"""What both ports share: frames in and out, greeting, heartbeats and reconnecting. No I/O.

A driver asks `dialer` where to connect, calls `opened`, passes bytes through `receive` and
`data_to_send`, and calls `tick` at `due_s`. When any of that raises `OSError` or `ClientError`, it
closes the socket and calls `dropped`; it then starts over, unless `error` is set.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Generic, TypeVar, get_args

import msgspec

from pricetime.clients.core.dialer import Dialer
from pricetime.clients.directory import Directory
from pricetime.clients.errors import ClientError, Declined, Misunderstood
from pricetime.protocol import messages as wire
from pricetime.protocol.framing import MAX_SERVER_FRAME_BYTES, FrameReader, ProtocolError

T = TypeVar("T")

# With another address to turn to, this many missed heartbeats are enough to look for a new primary.
FAILOVER_HEARTBEATS = 3
# Small frames are read together up to this many messages, which still fit the processor's cache.
MESSAGES_AT_ONCE = 512
CLOSED = "closed"


class _TolerantDecoder:
    """Passes over the messages of a newer server that this client has no tag for."""

    def __init__(self, messages: Any) -> None:
        self._frame = msgspec.msgpack.Decoder(list[messages])
        self._messages = messages
        self._tags = [kind.__struct_config__.tag for kind in get_args(messages)]

    def decode(self, body: memoryview) -> Any:
        try:
            return self._frame.decode(body)
        except msgspec.ValidationError:
            items = msgspec.msgpack.decode(body, type=list[list[Any]])
        known = [item for item in items if not item or item[0] in self._tags]
        return msgspec.convert(known, list[self._messages])  # type: ignore[name-defined]


class _TolerantReader(FrameReader[Any]):
    def __init__(self, messages: Any) -> None:
        super().__init__(messages, MAX_SERVER_FRAME_BYTES)
        self._decoder = _TolerantDecoder(messages)  # type: ignore[assignment]


@dataclass
class Source(Generic[T]):
    """A stream of what a link has received. Only `is_ready` must run on its driver."""

    pop: Callable[[], T | None]
    is_ready: Callable[[], bool]  # makes sure that `pop` has something, if anything has come
    is_empty: Callable[[], bool]


class Link(ABC):
    def __init__(self, dialer: Dialer, messages: Any) -> None:
        self.dialer = dialer
        self.directory = Directory()
        self.connected = False  # welcomed, and not dropped since
        self.started = False  # welcomed at least once
        self.error: ClientError | None = None  # why the link has ended for good
        self.error_seen = False  # the user knows of it
        self.due_s = 0.0
        self.driver: Any = None  # through which a reply waits
        self._reader = _TolerantReader(messages)
        self._tick_s = 0.0
        self._quiet_ticks = self._max_quiet_ticks = 0
        self._output = bytearray()

    @property
    def wants_data(self) -> bool:
        return True

    @property
    def unanswered(self) -> int:
        """Requests that the venue is not known to have applied."""
        return 0

    def opened(self, now_s: float, patience_s: float) -> None:
        self._reader.clear()
        self._output = bytearray(self._greeting())
        self.due_s = now_s + patience_s

    def data_to_send(self) -> bytearray:
        data, self._output = self._output, bytearray()
        return data

    def receive(self, data: bytes, now_s: float) -> None:
        self._quiet_ticks = 0
        self._reader.receive(data)
        try:
            while runs := self._read_runs():
                for kind, run in runs:
                    self._dispatch(kind, run, now_s)
        except ProtocolError as error:
            text = f"{self.dialer.address} does not speak pricetime's protocol: {error}"
            raise ClientError(error.reason.value, text) from None

    def tick(self, now_s: float) -> None:
        """Counts silence in ticks, so that a pause of this process is not blamed on the server."""
        if now_s < self.due_s:
            return
        self._quiet_ticks += self.wants_data
        if not self.connected or self._quiet_ticks > self._max_quiet_ticks:
            raise TimeoutError
        self.due_s = now_s + self._tick_s
        self._beat()

    def dropped(self, cause: OSError | ClientError, now_s: float) -> None:
        if self.connected:
            self.connected = False
            self._interrupted()
        if isinstance(cause, ClientError):
            self.end(cause)
            return
        if isinstance(cause, Misunderstood):
            return
        try:
            self.dialer.failed(cause, now_s)
        except ClientError as error:
            self.end(error)

    def end(self, error: ClientError) -> None:
        self.connected = False
        self.error = self.error or error

    def take_leave(self) -> None:
        """A last heartbeat, so that the venue need not keep what has been acknowledged since."""
        if self.connected:
            self._beat()

    def close(self) -> None:
        self.end(ClientError(CLOSED, "the client is closed"))

    def disown(self) -> None:
        """In a forked child, whose copy must neither send nor give what the parent will."""
        text = "this client belongs to the process that connected it: make a new one after a fork"
        self.connected, self.error = False, ClientError("forked", text)

    def check(self) -> None:
        if self.error:
            self.error_seen = True
            raise ClientError(self.error.reason, self.error.text)
        if not self.started:
            raise ClientError(CLOSED, "not connected: use `async with`, or await connect()")

    def check_unless_closed(self) -> None:
        """An iterator just ends when its own user closes the client."""
        if self.error and self.error.reason != CLOSED:
            self.check()

    def _read_runs(self) -> list[tuple[type, list[Any]]]:
        """Runs of one kind are handled whole, which is most of the client's speed."""
        messages: list[Any] = []
        while len(messages) < MESSAGES_AT_ONCE and (more := self._reader.read()) is not None:
            messages += more
        return [(kind, list(run)) for kind, run in groupby(messages, type)]

    def _dispatch(self, kind: type, run: list[Any], now_s: float) -> None:
        if kind is wire.Goodbye:
            raise self._parting(run[0])
        if kind is wire.Listed:
            self.directory.add(listing for listed in run for listing in listed.instruments)
        elif kind is wire.Welcome or kind is wire.FeedWelcome:
            self._welcome(run[0], now_s)
        elif kind is not wire.Heartbeat:
            self._take(kind, run)

    def _parting(self, goodbye: wire.Goodbye) -> Exception:
        text = f"{goodbye.reason}: {' '.join(goodbye.text.split())}"
        # A reason newer than this client may be one that passes, and retrying is bounded.
        if goodbye.reason in wire.PASSING_REASONS or goodbye.reason not in set(wire.Reason):
            return Declined(text)
        return ClientError(goodbye.reason, f"{self.dialer.address} ended the session ({text})")

    def _welcome(self, welcome: wire.Welcome | wire.FeedWelcome, now_s: float) -> None:
        self._resume(welcome)
        self.directory.add(welcome.instruments)
        self.dialer.succeeded()
        self.connected = self.started = True
        heartbeat_ms, timeout_ms = max(1, welcome.heartbeat_ms), welcome.timeout_ms
        if self.dialer.has_choice:
            timeout_ms = min(timeout_ms, FAILOVER_HEARTBEATS * heartbeat_ms)
        self._tick_s = heartbeat_ms / 2000
        self._max_quiet_ticks = max(2, 2 * timeout_ms // heartbeat_ms - 1)
        self.due_s = now_s + self._tick_s

    @abstractmethod
    def _greeting(self) -> bytes: ...

    @abstractmethod
    def _resume(self, welcome: Any) -> None:
        """Picks up where the last connection, if any, left off."""

    @abstractmethod
    def _take(self, kind: type, run: list[Any]) -> None:
        """Handles neighbouring messages of one kind."""

    @abstractmethod
    def _beat(self) -> None: ...

    @abstractmethod
    def _interrupted(self) -> None: ...
