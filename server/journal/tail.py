"""Reads a stream's messages as they come, and checks that they make one unbroken log."""

import asyncio
import json
import time
from contextlib import suppress

from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.aio.subscription import Subscription
from nats.js import JetStreamContext, api

from pricetime.engine.records import Records
from pricetime.server.journal.formats import Batch, Kind, Record
from pricetime.server.journal.link import NoAnswer
from pricetime.server.journal.stream import SETUP_TIMEOUT_S, Stream

WAIT_S = 0.2
PULL_S = 1.0
# Bound what waits here while the engine is busy. The larger limit is above any one message.
PULL_BYTES = 1 << 21
PULL_MESSAGES = 8192
# NATS forgets the consumer of a reader that has gone, after this long.
CONSUMER_IDLE_S = 30.0
PULL_ENDED = ("408", "409")


class Puller:
    """A throwaway consumer. At any doubt it is replaced, from the message that is wanted next."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._client: Client | None = None  # None while there is no sound consumer
        self._inbox: Subscription | None = None
        self._subject = ""
        self._messages: list[Msg] = []
        self._news = asyncio.Event()
        self._due = 0  # messages that the open request may still bring
        self._heard_s = 0.0

    def restart(self) -> None:
        self._client = None

    async def pull(self, seq: int, js: JetStreamContext) -> list[Msg]:
        client = self._stream.link.client
        silent = self._due > 0 and time.monotonic() - self._heard_s > 2 * PULL_S
        if silent or client is not self._client:
            await self._subscribe(seq, client, js)
        if not self._messages:
            self._news.clear()
            if self._due <= 0 and self._inbox:
                self._due, self._heard_s = PULL_MESSAGES, time.monotonic()
                ask = {
                    "batch": PULL_MESSAGES,
                    "max_bytes": PULL_BYTES,
                    "expires": int(PULL_S * 1e9),
                }
                await client.publish(self._subject, json.dumps(ask).encode(), self._inbox.subject)
            with suppress(TimeoutError):
                async with asyncio.timeout(WAIT_S):
                    await self._news.wait()
        messages, self._messages = self._messages, []
        return messages

    async def _subscribe(self, seq: int, client: Client, js: JetStreamContext) -> None:
        await self.stop(js)
        config = api.ConsumerConfig(
            deliver_policy=api.DeliverPolicy.BY_START_SEQUENCE,
            opt_start_seq=seq,
            ack_policy=api.AckPolicy.NONE,
            inactive_threshold=CONSUMER_IDLE_S,
            num_replicas=1,
            mem_storage=True,
        )
        consumer = await js.add_consumer(self._stream.name, config)
        self._subject = (
            f"{api.DEFAULT_PREFIX}.CONSUMER.MSG.NEXT.{self._stream.name}.{consumer.name}"
        )
        self._inbox = await client.subscribe(client.new_inbox(), cb=self._receive)
        self._client, self._messages, self._due = client, [], 0

    async def stop(self, js: JetStreamContext) -> None:
        inbox, self._inbox, self._client = self._inbox, None, None
        if inbox:
            with suppress(Exception):  # its connection may be gone
                await inbox.unsubscribe()

    async def _receive(self, message: Msg) -> None:
        self._heard_s = time.monotonic()
        if message.reply:
            self._messages.append(message)
            self._due -= 1
        else:
            self._due = 0
            if (message.headers or {}).get(api.Header.STATUS) not in PULL_ENDED:
                self.restart()
        self._news.set()


class Tail:
    def __init__(self, stream: Stream, position: int) -> None:
        self.next_seq, self.position = stream.find(position)
        self.last: Record | None = None
        self.lag = 0
        self._stream = stream
        self._puller = Puller(stream)
        self._batch = Batch(position)
        self._parts: list[Record] = []

    def read(self) -> Records:
        """The commands that have come, after a short wait. Raises NoAnswer, and may be retried."""
        stream = self._stream
        messages = stream.link.ask(lambda js: self._puller.pull(self.next_seq, js), SETUP_TIMEOUT_S)
        for message in messages:
            seq = message.metadata.sequence.stream
            if seq != self.next_seq:
                stream.record(self.next_seq)  # raises, unless it was only lost on the way
                self.restart()
                break
            try:
                self._take(stream.parse(seq, message.data))
            except ValueError as error:
                raise stream.damage(seq, str(error)) from None
            self.next_seq += 1
            self.lag = message.metadata.num_pending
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

    def restart(self) -> None:
        self._puller.restart()

    def stop(self) -> None:
        with suppress(NoAnswer):
            self._stream.link.ask(self._puller.stop)
