"""A JetStream stream of records, one to a message, which only one writer can extend."""

import logging
import time
from bisect import bisect_left, bisect_right
from collections.abc import Awaitable, Callable
from functools import partial
from typing import TypeVar

from nats.js import JetStreamContext, api
from nats.js.errors import APIError, NotFoundError, ServiceUnavailableError

from pricetime.engine.records import Records
from pricetime.server.journal import formats
from pricetime.server.journal.base import Deposed, JournalError
from pricetime.server.journal.codec import Encoder
from pricetime.server.journal.formats import RECORD, Kind, Record
from pricetime.server.journal.nats.link import Link, NoAnswer, TooLarge, transfer_timeout_s

log = logging.getLogger(__name__)

REPLICAS = 3
# Long enough for nodes that were started together to listen, and then to elect their leaders.
CONNECT_PATIENCE_S = 5.0
SETUP_PATIENCE_S = 60.0
SETUP_TIMEOUT_S = 3.0
# NATS's default limit on a message, whose headers count toward it.
MAX_MESSAGE_BYTES = 1 << 20
HEADER_ROOM_BYTES = 128
# Outlasts an election. A snapshot that takes longer fails, and the next one tries again.
ELECTION_S = 20.0

NOT_CLUSTERED = 10074
WRONG_LAST_SEQUENCE = (10071, 10164)
NO_MESSAGE = 10037

Found = TypeVar("Found")


async def if_present(asking: Awaitable[Found]) -> Found | None:
    try:
        return await asking
    except NotFoundError:
        return None


async def with_replicas(create: Callable[[int], Awaitable[Found]]) -> Found:
    try:
        return await create(REPLICAS)
    except APIError as error:
        if error.err_code != NOT_CLUSTERED:
            raise
    return await create(1)


async def leaders_state(name: str, js: JetStreamContext, subjects: str = "") -> api.StreamState:
    """Without a leader, a replica may answer with whatever it last knew."""
    info = await js.stream_info(name, subjects)
    if info.cluster and not info.cluster.leader:
        raise ServiceUnavailableError(description="the stream has no leader")
    return info.state


def check_keeps_all(config: api.StreamConfig, name: str, what: str) -> None:
    if (
        config.max_age
        or (config.max_msgs_per_subject or 0) > 0
        or config.persist_mode == "async"
        or (config.storage, config.retention, config.discard) != ("file", "limits", "new")
    ):
        raise JournalError(
            f"{name} could drop {what}: it needs synchronous file storage, "
            "limits retention, discard new, and no limit by age or subject"
        )


class Stream:
    def __init__(self, link: Link, *, create: bool) -> None:
        self.link = link
        self.name = link.address.stream
        self.subject = f"pricetime.journal.{self.name}"
        self.notices = f"pricetime.stored.{self.name}"
        self.ask_state = partial(leaders_state, self.name)
        link.insist(self._greet, patience_s=CONNECT_PATIENCE_S)
        patience_s = SETUP_PATIENCE_S if create else CONNECT_PATIENCE_S
        self._check(link.insist(partial(self._open, create), SETUP_TIMEOUT_S, patience_s))

    async def _greet(self, js: JetStreamContext) -> None:
        if not self.link.client._server_info.get("jetstream"):
            raise JournalError(f"{self.link.address}: JetStream is off; start NATS with -js")
        version = self.link.client.connected_server_version
        if (version.major, version.minor) < (2, 11):  # which began to get messages in batches
            raise JournalError(f"{self.link.address}: NATS 2.11 or later is needed")

    async def _open(self, create: bool, js: JetStreamContext) -> api.StreamConfig:
        if not create:
            return (await js.stream_info(self.name)).config
        info = await if_present(js.stream_info(self.name)) or await with_replicas(
            lambda replicas: js.add_stream(
                name=self.name,
                subjects=[self.subject],
                storage=api.StorageType.FILE,
                num_replicas=replicas,
                discard=api.DiscardPolicy.NEW,
                deny_delete=True,
                allow_direct=True,
                republish=api.RePublish(self.subject, self.notices, headers_only=True),
            )
        )
        if (info.config.num_replicas or 1) < REPLICAS:
            log.warning(
                "%s has one replica: it will not outlive its NATS server", self.link.address
            )
        return info.config

    def _check(self, config: api.StreamConfig) -> None:
        if config.subjects != [self.subject] or not config.allow_direct:
            raise JournalError(f"{self.link.address} is a stream, but not a pricetime journal")
        check_keeps_all(config, str(self.link.address), "commands")

    def state(self) -> api.StreamState:
        return self.link.insist(self.ask_state)

    def message(self, seq: int) -> bytes | None:
        async def get(js: JetStreamContext) -> bytes | None:
            try:
                return (await js.get_msg(self.name, seq)).data or b""
            except NotFoundError as error:
                if error.err_code != NO_MESSAGE:
                    raise
                return None

        return self.link.insist(get, SETUP_TIMEOUT_S)

    def parse(self, seq: int, message: bytes) -> Record:
        try:
            if record := formats.parse(message[: RECORD.size], message[RECORD.size :]):
                return record
            raise ValueError("it is damaged, or not a journal's record")
        except ValueError as error:
            raise self.damage(seq, str(error)) from None

    def damage(self, seq: int, cause: str) -> JournalError:
        return JournalError(f"{self.link.address}, message {seq}: {cause}")

    def record(self, seq: int) -> Record:
        if (message := self.message(seq)) is None:
            raise self.loss(seq)
        return self.parse(seq, message)

    def loss(self, seq: int) -> JournalError:
        if seq < self.state().first_seq:
            return Deposed(f"{self.link.address} was trimmed past this server, which fell behind")
        return self.damage(seq, "it is missing")

    def find(self, position: int) -> tuple[int, int]:
        """The message to read from, to get the command at `position`, and its own position."""
        state = self.state()
        if not state.last_seq:
            return 1, 0
        seqs = range(state.first_seq, state.last_seq + 1)
        if not seqs or self.record(seqs[0]).position > position:
            raise JournalError(f"{self.link.address} no longer holds command {position}")

        def position_of(seq: int) -> int:
            return self.record(seq).position

        after = bisect_right(seqs, position, key=position_of)
        start = position_of(seqs[after - 1])
        # All parts of an append carry the same position, and the first of them is wanted.
        return seqs[bisect_left(seqs, start, hi=after, key=position_of)], start

    def trim(self, position: int) -> None:
        seq, _ = self.find(position)
        if seq > self.state().first_seq:  # some releases take "up to 1" to mean everything
            self.link.insist(
                lambda js: js.purge_stream(self.name, seq), SETUP_TIMEOUT_S, ELECTION_S
            )


class StreamWriter:
    """Each message names the one that it must follow, and NATS refuses it anywhere else.

    That fences out an old writer only while it has one message in flight, so there never are two.
    It also makes a message safe to send again: only one copy can take the place that it names.
    """

    def __init__(self, stream: Stream, mark: bytes, seq: int, position: int) -> None:
        self.seq = seq
        self.position = position
        self.settled = True
        self._stream = stream
        self._link = stream.link
        self._encoder = Encoder(mark)
        self._room_bytes = MAX_MESSAGE_BYTES - HEADER_ROOM_BYTES  # lowered by each refusal

    def append(self, commands: Records) -> None:
        self._send(Kind.COMMANDS, commands)
        self.position += len(commands)

    def _send(self, kind: Kind, commands: Records) -> None:
        record = self._encoder.encode(kind, self.position, commands, self.settled)
        if len(record) <= self._room_bytes or len(commands) < 2:
            try:
                self._publish(record)
                return
            except TooLarge as error:
                if len(commands) < 2:
                    raise JournalError(f"{error}, even for {len(record)} bytes") from None
                self._room_bytes = len(record) * 3 // 4
        self._send(Kind.PART, commands[: len(commands) // 2])
        self._send(kind, commands[len(commands) // 2 :])

    def say(self, kind: Kind) -> None:
        self._send(kind, formats.NO_COMMANDS)

    def say_once(self, kind: Kind) -> None:
        """For last words, whose fate does not matter."""
        message = self._encoder.encode(kind, self.position)
        self._link.ask(partial(self._offer, message))

    async def _offer(self, message: bytes, js: JetStreamContext) -> bool:
        if len(message) + HEADER_ROOM_BYTES > self._link.client.max_payload:
            raise TooLarge(f"{self._link.address}: maximum payload exceeded")
        headers = {api.Header.EXPECTED_LAST_SEQUENCE.value: str(self.seq)}
        try:
            await js.publish(self._stream.subject, message, headers=headers)
        except APIError as error:
            if error.err_code not in WRONG_LAST_SEQUENCE:
                raise
            return False
        return True

    def _publish(self, message: bytes) -> None:
        """Returns once the message is in the stream, however long that takes."""
        stream, address = self._stream, self._link.address
        doubted_s = None
        while not self._link.insist(
            partial(self._offer, message), transfer_timeout_s(len(message))
        ):
            found = stream.message(self.seq + 1)
            if found == message:
                break  # an earlier attempt arrived, though its answer did not
            state = stream.state()
            if found is not None or state.first_seq > self.seq + 1:
                raise Deposed(f"another server has taken over {address}")
            if state.last_seq < self.seq:
                # A leader that wakes from a freeze answers from the past, until it learns better.
                doubted_s = doubted_s or time.monotonic()
                if time.monotonic() - doubted_s > SETUP_TIMEOUT_S:
                    raise stream.damage(self.seq, "it was acknowledged, but NATS no longer has it")
            self._link.pause(NoAnswer(f"{address}: message {self.seq + 1} is not yet settled"))
        self.seq += 1
