"""Reads a stream's messages as they come, and checks that they make one unbroken log."""

import asyncio
import json
from contextlib import suppress
from functools import partial
from itertools import count

from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.js import JetStreamContext, api
from nats.js.errors import APIError

from pricetime.engine.records import Records
from pricetime.server.journal.formats import Batch, Kind, Record
from pricetime.server.journal.nats.link import ANSWER_TIMEOUT_S, NoAnswer, transfer_timeout_s
from pricetime.server.journal.nats.stream import MAX_MESSAGE_BYTES, Stream

WAIT_S = 0.2
# A replica stores a message a moment after the leader announces it.
REPLICA_PAUSE_S = 0.002
# NATS gives each question to any one replica, a frozen one too, so it is soon put again.
ASK_AGAIN_S = 0.05
# Bound what one read holds in memory, and how long it takes.
FETCH_BYTES = 1 << 20
FETCH_MESSAGES = 2048
END_OF_BATCH, NO_MESSAGES = "204", "404"
SEQUENCE, PENDING = "Nats-Sequence", "Nats-Num-Pending"


def _number(message: Msg, header: str) -> int:
    return int((message.headers or {}).get(header, 0))


class Fetcher:
    """Gets messages straight from a replica.

    A consumer would be the usual way, but none can be made while NATS elects a leader for its
    metadata, which would blind a standby for seconds just when a machine has been lost.
    """

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._listening: Client | None = None
        self._stored = 0  # the newest message announced; only a hint of when to ask
        self._news = asyncio.Event()
        self._ping_timeout_s = ANSWER_TIMEOUT_S

    async def fetch(self, seq: int, _: JetStreamContext) -> list[Msg]:
        client = self._stream.link.client
        if client is not self._listening:
            self._notices = await client.subscribe(self._stream.notices, cb=self._hear)
            self._listening = client
        loop = asyncio.get_running_loop()
        give_up_s = loop.time() + WAIT_S
        while not (messages := await self._get(client, seq)) and loop.time() < give_up_s:
            self._news.clear()
            if self._stored >= seq:
                await asyncio.sleep(REPLICA_PAUSE_S)
                continue
            try:
                async with asyncio.timeout_at(give_up_s):
                    await self._news.wait()
            except TimeoutError:
                break
        return messages

    async def _hear(self, notice: Msg) -> None:
        self._stored = _number(notice, SEQUENCE)
        self._news.set()

    async def _get(self, client: Client, seq: int) -> list[Msg]:
        stream, messages = self._stream, list[Msg]()
        loop = asyncio.get_running_loop()
        first: asyncio.Future[str] = loop.create_future()  # the inbox that was answered first
        ended: asyncio.Future[str] = loop.create_future()

        async def receive(message: Msg) -> None:
            if not first.done():
                first.set_result(message.subject)
            if message.subject != first.result() or ended.done():
                return
            if status := (message.headers or {}).get(api.Header.STATUS):
                ended.set_result(status)
            else:
                messages.append(message)

        subject = f"{api.DEFAULT_PREFIX}.DIRECT.GET.{stream.name}"
        ask = {"seq": seq, "next_by_subj": stream.subject}
        ask |= {"batch": FETCH_MESSAGES, "max_bytes": FETCH_BYTES}
        inbox = client.new_inbox()
        answers = await client.subscribe(f"{inbox}.*", cb=receive)
        try:
            for attempt in count(1):
                await client.publish(subject, json.dumps(ask).encode(), f"{inbox}.{attempt}")
                if not (await asyncio.wait([first], timeout=attempt * ASK_AGAIN_S))[0]:
                    await self._ping(client)
                if first.done():
                    break
            await asyncio.wait([ended], timeout=transfer_timeout_s(FETCH_BYTES))
        finally:
            if client.is_connected:
                await answers.unsubscribe()
        if messages or (ended.done() and ended.result() in (END_OF_BATCH, NO_MESSAGES)):
            return messages
        raise APIError(description="no replica can be read")

    async def _ping(self, client: Client) -> None:
        """Its answer comes behind any that is on its way. A second try waits for a slow link."""
        timeout_s, self._ping_timeout_s = self._ping_timeout_s, transfer_timeout_s(FETCH_BYTES)
        async with asyncio.timeout(timeout_s):
            await client.flush()
        self._ping_timeout_s = ANSWER_TIMEOUT_S

    async def stop(self, _: JetStreamContext) -> None:
        if self._listening and self._listening.is_connected:
            await self._notices.unsubscribe()


class Tail:
    def __init__(self, stream: Stream, position: int) -> None:
        self.next_seq, self.position = stream.find(position)
        self.last: Record | None = None
        self.lag = 0
        self._stream = stream
        self._fetcher = Fetcher(stream)
        self._batch = Batch(position)
        self._parts: list[Record] = []

    def read(self) -> Records:
        """The commands that have come, after a short wait. Raises NoAnswer, and may be retried."""
        stream = self._stream
        timeout_s = transfer_timeout_s(FETCH_BYTES + MAX_MESSAGE_BYTES)
        for message in stream.link.ask(partial(self._fetcher.fetch, self.next_seq), timeout_s):
            seq = _number(message, SEQUENCE)
            if seq != self.next_seq:
                stream.record(self.next_seq)  # raises, unless it was only lost on the way
                break
            try:
                self._take(stream.parse(seq, message.data))
            except ValueError as error:
                raise stream.damage(seq, str(error)) from None
            self.next_seq += 1
            self.lag = _number(message, PENDING)
        return self._batch.take()

    def _take(self, record: Record) -> None:
        if record.position != self.position or record.kind == Kind.NEXT:
            raise ValueError(f"a record is out of place: command {self.position} was due")
        if record.kind != Kind.CLAIM and self.last and record.mark != self.last.mark:
            raise ValueError("its writer did not hold the lease")
        self.last = record
        if record.kind == Kind.PART:
            self._parts.append(record)
            return
        if record.kind == Kind.COMMANDS:
            for part in (*self._parts, record):
                self._batch.add(self.position, part)
                self.position += part.commands
        self._parts.clear()  # if a claim interrupted them, they were never acknowledged

    def stop(self) -> None:
        with suppress(NoAnswer):
            self._stream.link.ask(self._fetcher.stop)
