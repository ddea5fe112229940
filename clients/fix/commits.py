"""Stores what every account has done in one transaction, and only then lets it out.

A round trip costs one sync, and that one runs beside the venue's own:

- Requests leave for the venue once they are written, and the sync follows at once. A power cut in
  between is repaired by `Executions._adopt`.
- Nothing goes to a client before that sync. The messages that are made from the venue's reports
  need none of their own: until the next sync the venue keeps those reports, and they would make
  the same messages again.
"""

import asyncio
from collections.abc import Callable
from typing import Protocol

from pricetime.clients.fix.store import Store


class Party(Protocol):
    def save(self) -> None:
        """Within the transaction."""

    def release(self) -> Callable[[], None]:
        """Lets the saved requests go. What it gives sends the saved messages."""

    def acknowledge(self) -> None:
        """All that it has saved is synced."""


class Commits:
    """`on_failure` is given any error, after which nothing more is stored or sent."""

    def __init__(self, store: Store, on_failure: Callable[[Exception], None]) -> None:
        self._store, self._on_failure = store, on_failure
        self._loop = asyncio.get_running_loop()
        self._changed: dict[Party, None] = {}
        self._unacknowledged: set[Party] = set()
        self._needs_sync = self._is_busy = self._has_stopped = False

    def add(self, party: Party, needs_sync: bool) -> None:
        self._changed[party] = None
        self._needs_sync |= needs_sync
        if not self._is_busy:
            self._is_busy = True
            self._loop.call_soon(self.guarded, self._write)

    def is_saved(self, party: Party) -> bool:
        return party not in self._changed and party not in self._unacknowledged

    def acknowledge(self) -> None:
        """Call it several times a second."""
        if self._unacknowledged:
            self._store.sync()
            while self._unacknowledged:
                self._unacknowledged.pop().acknowledge()

    def stop(self) -> None:
        """What is not yet stored has not been sent either, and will come again."""
        self._has_stopped = True

    def guarded(self, work: Callable[..., None], *args: object) -> None:
        """Work that fails halfway leaves a state that must not be stored."""
        if not self._has_stopped:
            try:
                work(*args)
            except Exception as error:
                self.fail(error)

    def fail(self, error: Exception) -> None:
        self.stop()
        self._on_failure(error)

    def _write(self) -> None:
        parties, needs_sync = self._changed, self._needs_sync
        self._changed, self._needs_sync = {}, False
        with self._store.transaction():
            for party in parties:
                party.save()
        self._unacknowledged.update(parties)
        sends = [party.release() for party in parties]
        if needs_sync:
            # The clients take this turn of the loop and the next to put their requests on the wire.
            self._loop.call_soon(self._loop.call_soon, self.guarded, self._sync, sends)
        else:
            self._send(sends)

    def _sync(self, sends: list[Callable[[], None]]) -> None:
        self._store.sync()
        self._send(sends)

    def _send(self, sends: list[Callable[[], None]]) -> None:
        for send in sends:
            send()
        self._is_busy = bool(self._changed)
        if self._is_busy:
            self._loop.call_soon(self.guarded, self._write)
