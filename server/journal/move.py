"""Copies a data folder into a stream, so that at no moment can both be served."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path

from pricetime.config.schema import JournalConfig
from pricetime.engine.records import Records
from pricetime.server.journal import files
from pricetime.server.journal.base import JournalError
from pricetime.server.journal.copying import appends, sound_snapshots
from pricetime.server.journal.formats import Kind
from pricetime.server.journal.local.journal import MOVED, LocalJournal, lock_folder, settle_folder
from pricetime.server.journal.nats.journal import ReplicatedJournal
from pricetime.server.journal.nats.stream import StreamWriter
from pricetime.server.journal.nats.tail import Tail


def move(path: Path, config: JournalConfig) -> int:
    """Gives the position at the journal's end. Run again, it goes on from where it stopped.

    No server claims the stream until the last record, and none opens the folder after the first.
    """
    with ExitStack() as held:
        source = LocalJournal(path, config, read_only=True)
        lock_folder(path, held)
        with files.attempt(f"sync {path}"):
            settle_folder(source.folder)
        start = source.first_position()
        digest = _digest(source.follow(start))
        end = source.folder.end.position
        if start and not any(sound_snapshots(source.snapshots(), start)):
            raise JournalError(f"{path} has neither its first commands nor a sound snapshot")
        target = held.enter_context(closing(ReplicatedJournal(config)))
        if writer := _claim(source, target, start):
            _retire(path, target)
            for commands in appends(source.follow(writer.position)):
                writer.append(commands)
            for position, snapshot in sound_snapshots(source.snapshots(), start):
                target.bucket.save(position, [snapshot])
        copy = held.enter_context(
            closing(ReplicatedJournal(config, read_only=True, to_present=True))
        )
        if _digest(_first(end - start, copy.follow(start))) != digest:
            raise JournalError(f"{target.address} does not hold the same commands as {path}")
        _retire(path, target)
        if writer:
            writer.settled = True
            writer.say(Kind.CLOSED)
        return end


def _claim(source: LocalJournal, target: ReplicatedJournal, start: int) -> StreamWriter | None:
    """None if an earlier run finished. A move signs its records with the folder's mark."""
    stream, path = target.stream, source.folder.path
    state = stream.state()
    ours = state.messages and stream.record(state.first_seq).mark == source.mark
    if ours:
        last = stream.record(state.last_seq)
        if last.settled:
            return None
        tail = Tail(stream, last.position)
        while tail.next_seq <= state.last_seq:
            tail.read()
        start = tail.position
    elif (path / MOVED).exists():
        moved_to = (path / MOVED).read_text(errors="replace").strip()
        raise JournalError(f"{path} was already moved, to {moved_to}")
    elif state.last_seq or target.snapshots():
        raise JournalError(f"{target.address} already holds another journal: name a new stream")
    writer = StreamWriter(stream, source.mark, state.last_seq, start)
    writer.settled = False
    writer.say(Kind.CLAIM)
    return writer


def _retire(path: Path, target: ReplicatedJournal) -> None:
    with files.attempt(f"write {path / MOVED}"):
        files.write_whole(path / MOVED, [f"{target.address}\n".encode()])


def _first(count: int, batches: Iterable[Records]) -> Iterator[Records]:
    for commands in batches:
        yield commands[:count]
        if (count := count - len(commands)) <= 0:
            return


def _digest(batches: Iterable[Records]) -> bytes:
    digest = hashlib.sha256()
    for commands in batches:
        digest.update(commands.tobytes())
    return digest.digest()
