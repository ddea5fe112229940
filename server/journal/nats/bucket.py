"""A replicated journal's snapshots, in a JetStream object store."""

import io
import re
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Iterator, Sequence
from functools import partial

from nats.js import JetStreamContext, api

from pricetime.server.journal import files, formats
from pricetime.server.journal.base import JournalError
from pricetime.server.journal.nats.link import Link, transfer_timeout_s
from pricetime.server.journal.nats.stream import (
    ELECTION_S,
    HEADER_ROOM_BYTES,
    SETUP_PATIENCE_S,
    SETUP_TIMEOUT_S,
    check_keeps_all,
    if_present,
    leaders_state,
    with_replicas,
)

NO_MARK = bytes(8)
# Each chunk is a synced round trip, so they are four times the usual size.
CHUNK_BYTES = 1 << 19


class _Parts(io.BufferedIOBase):
    """Reads the parts of a snapshot as one file, without joining them."""

    def __init__(self, parts: Sequence[bytes | memoryview]) -> None:
        self._steps = files.steps(parts, CHUNK_BYTES)
        self._rest = memoryview(b"")

    def readinto(self, buffer: bytearray) -> int:  # type: ignore[override]
        size = 0
        while size < len(buffer) and (step := self._rest or next(self._steps, self._rest)):
            taken = min(len(step), len(buffer) - size)
            buffer[size : size + taken], self._rest = step[:taken], step[taken:]
            size += taken
        return size


class Bucket:
    def __init__(self, link: Link, *, create: bool) -> None:
        self.damaged: set[int] = set()
        self.sound: set[int] = set()
        self._link = link
        self._name = f"{link.address.stream}-snapshots"
        self._stream = f"OBJ_{self._name}"
        if create:
            link.insist(self._open, SETUP_TIMEOUT_S, SETUP_PATIENCE_S)

    async def _open(self, js: JetStreamContext) -> api.StreamConfig:
        if not (info := await if_present(js.stream_info(self._stream))):
            await with_replicas(lambda count: js.create_object_store(self._name, replicas=count))
            info = await js.stream_info(self._stream)
        check_keeps_all(info.config, f"the bucket {self._link.address}-snapshots", "snapshots")
        return info.config

    def label(self, position: int) -> str:
        return f"{self._link.address}-snapshots/{position:020}"

    def _subjects(self, kind: str) -> list[str]:
        """The library lists objects through a consumer, which can miss some after a timeout."""
        prefix = f"$O.{self._name}.{kind}."
        state = self._link.insist(
            lambda js: if_present(leaders_state(self._stream, js, f"{prefix}>"))
        )
        return [subject.removeprefix(prefix) for subject in (state and state.subjects) or ()]

    def positions(self) -> list[int]:
        names = map(urlsafe_b64decode, self._subjects("M"))
        return sorted(int(name) for name in names if re.fullmatch(rb"[01][0-9]{19}", name))

    def _chunks(self, position: int) -> Iterator[bytes]:
        """From the leader. The library would use a consumer, which a frozen node may be given."""

        async def get(seq: int, js: JetStreamContext) -> api.RawStreamMsg | None:
            return await if_present(js.get_msg(self._stream, seq, subject, next=True))

        if info := self._info(position):
            subject, seq = f"$O.{self._name}.C.{info.nuid}", 0
            for _ in range(info.chunks or 0):
                if not (chunk := self._link.insist(partial(get, seq + 1), SETUP_TIMEOUT_S)):
                    return
                seq = chunk.seq or 0
                yield chunk.data or b""

    def read(self, position: int) -> bytes:
        file = io.BytesIO()
        file.writelines(self._chunks(position))
        file.seek(0)
        header, body = file.read(formats.SNAPSHOT_HEADER_BYTES), file.read()
        try:
            formats.check_snapshot(self.label(position), NO_MARK, position, header, body)
        except JournalError:
            self.damaged.add(position)
            raise
        self.damaged.discard(position)
        self.sound.add(position)
        return body

    def save(self, position: int, parts: Sequence[bytes | memoryview]) -> None:
        """Returns once the snapshot has been read back."""
        parts = [formats.snapshot_header(NO_MARK, position, parts), *parts]

        async def put(_: JetStreamContext) -> None:
            # Each chunk has a timeout of its own, and the bucket's limits may have been changed.
            js = self._link.client.jetstream(timeout=SETUP_TIMEOUT_S)
            limits = self._link.client.max_payload, (await self._open(js)).max_msg_size or 0
            sizes = (limit - HEADER_ROOM_BYTES for limit in limits if limit > HEADER_ROOM_BYTES)
            chunks = api.ObjectMetaOptions(None, min(CHUNK_BYTES, *sizes))
            store = await js.object_store(self._name)
            await store.put(f"{position:020}", _Parts(parts), api.ObjectMeta(options=chunks))

        size = sum(memoryview(part).nbytes for part in parts)
        self._link.insist(put, ELECTION_S + transfer_timeout_s(size), ELECTION_S)
        self.read(position)

    def drop_before(self, first: int) -> None:
        """Also drops the chunks of uploads that a crash cut short."""
        unused = set(self._subjects("C"))
        for position in self.positions():
            if position < first:
                self._purge("M", urlsafe_b64encode(b"%020d" % position).decode())
            elif info := self._info(position):
                unused.discard(info.nuid)
        for chunks in unused:
            self._purge("C", chunks)

    def _info(self, position: int) -> api.ObjectInfo | None:
        async def ask(js: JetStreamContext) -> api.ObjectInfo | None:
            return await if_present((await js.object_store(self._name)).get_info(f"{position:020}"))

        return self._link.insist(ask)

    def _purge(self, kind: str, name: str) -> None:
        subject = f"$O.{self._name}.{kind}.{name}"
        self._link.insist(
            lambda js: js.purge_stream(self._stream, subject=subject), SETUP_TIMEOUT_S, ELECTION_S
        )
