"""Stores what every account has done in one record, and only then lets it out.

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

from pricetime.clients.fix.shelf import Change
from pricetime.clients.fix.store import Store


class Party(Protocol):
    def save(self) -> Change: ...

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
        self._last: dict[Party, None] = {}
        self._unacknowledged: set[Party] = set()
        self._gathering: set[Party] = set()
        self._needs_sync = self._is_busy = self._has_stopped = False

    def add(self, party: Party, needs_sync: bool, is_alone: bool = False) -> None:
        """Whoever else adds in this turn of the loop shares the commit.

        A party that `is_alone` has no more to add. If the last commit was its own too, there is
        probably nobody to wait for.
        """
        if party in self._gathering:
            return
        self._changed[party] = None
        self._needs_sync |= needs_sync
        if self._is_busy:
            return
        self._is_busy = True
        if is_alone and self._changed == self._last:
            self.guarded(self._write)
        else:
            self._loop.call_soon(self.guarded, self._write)

    def gather(self, party: Party, go_on: Callable[[], None], rest_s: float = 0) -> None:
        """Puts a party's commit off until it has had another turn, after the others'."""

        def resume() -> None:
            self._gathering.discard(party)
            go_on()
            self.add(party, True)

        self._gathering.add(party)
        if rest_s:
            self._loop.call_later(rest_s, self.guarded, resume)
        else:
            self._loop.call_soon(self.guarded, resume)

    def is_saved(self, party: Party) -> bool:
        return not any(party in of for of in (self._changed, self._gathering, self._unacknowledged))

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
        parties = self._changed
        needs_sync = self._needs_sync or not self._gathering.isdisjoint(parties)
        self._last, self._changed, self._needs_sync = parties, {}, False
        self._store.commit([party.save() for party in parties])
        self._unacknowledged.update(parties)
        sends = [party.release() for party in parties]
        if needs_sync:
            # The loop puts the requests on the wire at the end of its turn.
            self._loop.call_soon(self.guarded, self._sync, sends)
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
