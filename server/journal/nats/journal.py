"""The journal in a NATS JetStream stream, which also decides who may write it.

The lease lives in the log. A writer says something several times a lease; a follower that has
reached the end and heard nothing for a whole lease appends a claim, and whichever message gets
the next place wins. Clocks decide only when to try, never who may acknowledge.
"""

import os
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import partial

from pricetime.config.schema import JournalConfig
from pricetime.engine.records import Records
from pricetime.server.journal import formats
from pricetime.server.journal.base import Deposed, Journal, JournalError, StoredSnapshot
from pricetime.server.journal.formats import Kind
from pricetime.server.journal.nats.bucket import Bucket
from pricetime.server.journal.nats.link import ANSWER_TIMEOUT_S, Address, Link, NoAnswer
from pricetime.server.journal.nats.stream import Stream, StreamWriter
from pricetime.server.journal.nats.tail import Tail

BEATS_A_LEASE = 4
# Long enough to leave a silent node for another, and short enough not to leave a feed dead.
OUT_OF_TOUCH_S = 5.0
# After NATS was out of reach, for a writer that was as cut off to find a node that answers.
GRACE_S = 3.0
# A server that has not vouched for its threads for this long is stuck. A large reload is quicker.
UNVOUCHED_S = 10.0


class ReplicatedJournal(Journal):
    replicated = True

    def __init__(
        self, config: JournalConfig, *, read_only: bool = False, to_present: bool = False
    ) -> None:
        self.address = Address(config.url or "")
        self._config = config
        self._read_only = read_only
        self._to_present = to_present
        self._writer: StreamWriter | None = None
        self._writing = threading.Lock()
        self._in_touch_s = time.monotonic()  # when NATS last stored a record, or proved to be read
        self._unvouched_beats: int | None = None  # counted, so that a pause of all is no fault
        self._ending = threading.Event()
        self._failure: JournalError | None = None
        with ExitStack() as links:
            self._link = Link(self.address, config)
            links.callback(self._link.close)
            self.stream = Stream(self._link, create=not read_only)
            # Snapshots have a connection of their own, so that no append waits behind one.
            bulk = Link(self.address, config)
            links.callback(bulk.close)
            self.bucket = Bucket(bulk, create=not read_only)
            self._links = links.pop_all()

    def snapshots(self) -> Sequence[StoredSnapshot]:
        return [
            StoredSnapshot(
                self.bucket.label(position), position, partial(self.bucket.read, position)
            )
            for position in reversed(self.bucket.positions())
        ]

    def first_position(self) -> int:
        while (state := self.stream.state()).messages:
            with suppress(Deposed):  # it was trimmed between the two questions
                return self.stream.record(state.first_seq).position
        return 0

    def follow(self, position: int) -> Iterator[Records]:
        needed = max([position, *self.bucket.positions()])
        tail = Tail(self.stream, position)
        present = self.stream.state().last_seq
        tail.lag = present + 1 - tail.next_seq
        quiet_since_s = time.monotonic()
        while True:
            self.check()
            seq = tail.next_seq
            if seq > present:
                if tail.position < needed:
                    ends = f"{self.address} ends at command {tail.position}"
                    raise JournalError(f"{ends}, before the snapshot at {needed}")
                if self._to_present:
                    return
            try:
                if seq > present and self._take_over(tail, time.monotonic() - quiet_since_s):
                    return
                commands = tail.read()
            except NoAnswer as error:
                self._link.pause(error)
                commands = formats.NO_COMMANDS
                spent_s = max(0, self._config.lease_s - GRACE_S)
                quiet_since_s = max(quiet_since_s, time.monotonic() - spent_s)
            self.lag = tail.lag
            heard = tail.next_seq != seq
            yield commands
            if heard:
                self._in_touch_s = quiet_since_s = time.monotonic()

    def _take_over(self, tail: Tail, quiet_s: float) -> bool:
        last, lease_s = tail.last, self._config.lease_s
        vacant = not self._read_only and (last is None or last.kind == Kind.CLOSED)
        if not vacant and quiet_s < min(lease_s / 2, ANSWER_TIMEOUT_S):
            return False
        # Silence proves nothing until the stream's leader confirms that there is no more.
        tail.lag = max(0, self._link.ask(self.stream.ask_state).last_seq + 1 - tail.next_seq)
        if not tail.lag:
            self._in_touch_s = time.monotonic()
        elif quiet_s >= max(lease_s, ANSWER_TIMEOUT_S):
            raise NoAnswer(f"{self.address}: the replica being read has fallen behind")
        if tail.lag or self._read_only or (last and not last.settled):
            return False
        if not vacant and quiet_s < lease_s:
            return False
        writer = StreamWriter(self.stream, os.urandom(8), tail.next_seq - 1, tail.position)
        try:
            writer.say(Kind.CLAIM)
        except Deposed:
            return False
        self._writer, self._in_touch_s, self.lag = writer, time.monotonic(), 0
        beating = threading.Thread(
            target=self._beat, args=[writer], name="journal-beat", daemon=True
        )
        beating.start()
        self._links.callback(beating.join, ANSWER_TIMEOUT_S)
        tail.stop()
        return True

    def _beat(self, writer: StreamWriter) -> None:
        """Its last word lets a standby take over without waiting out the lease."""
        pause_s = self._config.lease_s / BEATS_A_LEASE
        try:
            while not self._ending.wait(self._in_touch_s + pause_s - time.monotonic()):
                with self._writing:
                    if not self._failure and time.monotonic() - self._in_touch_s >= pause_s:
                        writer.say(Kind.BEAT)
                        self._in_touch_s = time.monotonic()
                        self._count_beat(pause_s)
            with self._writing:
                writer.say_once(Kind.CLOSED)
        except JournalError as error:
            self._end(error)

    def _count_beat(self, pause_s: float) -> None:
        if (beats := self._unvouched_beats) is not None:
            self._unvouched_beats = beats + 1
            if beats * pause_s >= UNVOUCHED_S:
                self.resign()

    def _end(self, cause: JournalError) -> None:
        self._failure = self._failure or cause
        self._ending.set()

    def append(self, commands: Records) -> None:
        with self._writing:
            self.check()
            if not self._writer:
                raise JournalError(f"{self.address} is not open for writing")
            try:
                started_s = time.monotonic()
                self._writer.append(commands)
                # After so long another server may have taken over, and it will answer for these.
                if time.monotonic() - started_s > self._config.lease_s / 2:
                    self._writer.say(Kind.BEAT)
            except JournalError as error:
                self._end(error)
                raise
            self._in_touch_s = time.monotonic()

    def save_snapshot(self, position: int, parts: Sequence[bytes | memoryview]) -> None:
        self.check()
        if not self._writer:
            return  # the primary stores them for everyone
        if position > self._writer.position:
            raise JournalError(f"{self.address} cannot take a snapshot at {position}")
        bucket = self.bucket
        bucket.save(position, parts)
        sound = set(bucket.positions()) - bucket.damaged
        first_snapshot, first_command = formats.retention(sound, self._config.keep_snapshots)
        if first_command:
            if first_command not in bucket.sound:
                bucket.read(first_command)  # its writer may have died before reading it back
            self.check()
            self.stream.trim(first_command)
        self.check()
        bucket.drop_before(first_snapshot)

    def check(self) -> None:
        if self._failure:
            raise self._failure
        self._link.check()

    def trouble(self) -> str | None:
        idle_s = self._config.lease_s / BEATS_A_LEASE if self._writer else 0
        if time.monotonic() - self._in_touch_s > idle_s + OUT_OF_TOUCH_S:
            return "out of touch with NATS"
        return None

    def vouch(self) -> None:
        self._unvouched_beats = 0

    def resign(self) -> None:
        self._end(Deposed(f"this server has given up {self.address}"))

    def close(self) -> None:
        self._end(JournalError(f"{self.address} is closed"))
        self._links.close()
