"""A snapshot's way through the threads."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from pricetime.engine.commands import SnapshotCommand
from pricetime.engine.records import Records
from pricetime.engine.snapshot import EngineState, capture, make_room
from pricetime.server.journal import Journal, JournalError
from pricetime.server.monitoring.metrics import Metrics
from pricetime.server.state.snapshots import State, encode
from pricetime.server.waiting import in_thread

log = logging.getLogger(__name__)

NO_MEMORY = "there is no memory for it"
_SHORTAGES = MemoryError, RuntimeError  # the latter from a thread that cannot start


class Snapshotter:
    """Each thread adds its part as the snapshot command passes, so all parts are of one moment."""

    def __init__(self, state: State, journal: Journal, metrics: Metrics) -> None:
        self._state, self._journal, self._metrics = state, journal, metrics
        self.position = state.position  # of the latest snapshot begun
        self._engine: EngineState | None = None
        self.began_s = time.monotonic()
        self.busy = False

    async def begin(self, submit: Callable[[Records], None], position: int) -> None:
        """In the network thread."""
        self.position, self.began_s = position, time.monotonic()
        try:
            self._room = await in_thread(partial(make_room, self._state.market))
            self._names = self._state.directory.copy_names()
        except _SHORTAGES:
            self._fail(NO_MEMORY)
            return
        self.busy = True
        submit(SnapshotCommand().pack())

    def add_engine(self, position: int) -> None:
        """In the matching thread."""
        began_s = time.perf_counter()
        self.position, self._engine = position, None
        with suppress(MemoryError):
            self._engine = capture(self._state.market, self._room)
        del self._room
        self._metrics.pause.observe(time.perf_counter() - began_s)

    def add_history(self, _: Records) -> None:
        """In the publisher thread."""
        engine, self._engine = self._engine, None
        if engine is None:
            self._fail(NO_MEMORY)
            return
        try:
            parts = encode(self._names, engine, self._state.history)
            threading.Thread(target=self._save, args=[parts], name="snapshot", daemon=True).start()
        except _SHORTAGES:
            self._fail(NO_MEMORY)

    def _save(self, parts: list[bytes | memoryview]) -> None:
        try:
            self._journal.save_snapshot(self.position, parts)
        except (JournalError, MemoryError) as error:
            self._fail(str(error) or NO_MEMORY)
        else:
            self._metrics.snapshots.labels("saved").inc()
            self.busy = False

    def _fail(self, cause: str) -> None:
        """The journal still has everything, so trading goes on."""
        log.warning("a snapshot failed: %s", cause)
        self._metrics.snapshots.labels("failed").inc()
        self.busy = False
