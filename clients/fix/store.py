"""The gateway's folder: a log of the latest commits, and a SQLite file that takes them in turn.

A commit outlives a kill at once, and a power cut after `sync`.
"""

import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from weakref import WeakValueDictionary

import msgspec

from pricetime.clients.fix.log import Log
from pricetime.clients.fix.shelf import TABLES, Change, Shelf

VERSION = 1
REMEMBERED_S = 24 * 3600  # a finished order, and a ClOrdID that its order no longer goes by
MAX_BYTES = 16 * 2**30  # some 60 million orders; beyond it no new one is taken

_SWEEP_ROWS = 4096  # at one go, in a millisecond or two
_SWEEP_REST_S = 600
_SCHEMA = f"""
BEGIN;
CREATE TABLE gateway (name TEXT NOT NULL, lap INTEGER NOT NULL);
CREATE TABLE accounts (number INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
{TABLES}
INSERT INTO gateway VALUES ('{{name}}', {{lap}});
PRAGMA user_version = {VERSION};
COMMIT;
"""
_encode = msgspec.msgpack.Encoder().encode


class StoreError(Exception):
    """The message names the folder and the cause."""


class Store:
    def __init__(self, folder: Path, is_synced: bool = True) -> None:
        self.is_full = False
        self._folder, self._is_synced = folder, is_synced
        self._shelves: WeakValueDictionary[int, Shelf] = WeakValueDictionary()
        self._unfiled: dict[int, Shelf] = {}
        self._is_dirty = False
        self._swept_to: tuple[int, str] = 0, ""
        self._next_sweep_s = 0
        with self.explained():
            self._open_database(folder / "fix.sqlite")
            # The name is that of its connections to the venue, which another store's must not take.
            self.name, self._lap = self._database.execute("SELECT * FROM gateway").fetchone()
            self._log = Log(folder / "fix.log", self._lap)
            for record in self._log.records():
                self._take(msgspec.msgpack.decode(record, type=list[Change]))
            self._file()

    def close(self) -> None:
        self._database.close()
        self._log.close()

    def knows(self, account: str) -> bool:
        return self._number(account) is not None

    def shelf(self, account: str) -> Shelf:
        if (number := self._number(account)) is None:
            self._database.execute("INSERT INTO accounts (name) VALUES (?)", (account,))
            return self.shelf(account)
        return self._shelf(number)

    def commit(self, changes: list[Change]) -> None:
        self._take(changes)
        self._is_dirty = self._log.append(_encode(changes))
        if not self._is_dirty:
            self._file()

    def sync(self) -> None:
        if self._is_dirty and self._is_synced:
            self._log.sync()
        self._is_dirty = False

    def sweep(self, now_s: int) -> None:
        """Forgets some of what is past remembering. Call it several times a second."""
        if now_s < self._next_sweep_s:
            return
        query = f"""SELECT account, name FROM orders WHERE (account, name) > (?, ?)
            ORDER BY account, name LIMIT 1 OFFSET {_SWEEP_ROWS}"""
        end = self._database.execute(query, self._swept_to).fetchone()
        self._database.execute(
            """DELETE FROM orders
            WHERE (account, name) > (?, ?) AND (account, name) <= (?, ?) AND ended_s < ?""",
            (*self._swept_to, *(end or (2**62, "")), now_s - REMEMBERED_S),
        )
        self._swept_to = end or (0, "")
        self._next_sweep_s = now_s if end else now_s + _SWEEP_REST_S
        self._measure()

    @contextmanager
    def explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error, msgspec.DecodeError) as error:
            cause = getattr(error, "strerror", None) or str(error)
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                cause = "another gateway is using it"
            raise StoreError(f"cannot use the store in {self._folder}: {cause}") from error

    def _open_database(self, path: Path) -> None:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not path.exists():
            path.touch(0o600)
        self._database = database = sqlite3.connect(path, timeout=1, isolation_level=None)
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        database.execute("PRAGMA journal_mode = WAL")
        database.execute(f"PRAGMA synchronous = {'FULL' if self._is_synced else 'OFF'}")
        database.execute("PRAGMA cache_size = -32768")  # in KiB
        if not (version := self._pragma("user_version")):
            # A first lap at random, so that another store's log is never read as this one's.
            name, lap = f"fix-{secrets.token_hex(4)}", secrets.randbits(62)
            database.executescript(_SCHEMA.format(name=name, lap=lap))
        elif version != VERSION:
            database.close()
            raise sqlite3.Error(f"it is of version {version}, and this release reads {VERSION}")

    def _shelf(self, number: int) -> Shelf:
        if (shelf := self._unfiled.get(number) or self._shelves.get(number)) is None:
            shelf = self._shelves[number] = Shelf(self._database, number)
        return shelf

    def _take(self, changes: list[Change]) -> None:
        for change in changes:
            shelf = self._unfiled[change.account] = self._shelf(change.account)
            shelf.take(change)

    def _file(self) -> None:
        self._lap += 1
        with self._database:
            self._database.execute("BEGIN")
            for shelf in self._unfiled.values():
                shelf.file()
            self._database.execute("UPDATE gateway SET lap = ?", (self._lap,))
        self._unfiled.clear()
        self._log.start_lap(self._lap)
        self._measure()

    def _measure(self) -> None:
        pages = self._pragma("page_count") - self._pragma("freelist_count")
        self.is_full = pages * self._pragma("page_size") > MAX_BYTES

    def _pragma(self, name: str) -> int:
        return int(self._database.execute(f"PRAGMA {name}").fetchone()[0])

    def _number(self, account: str) -> int | None:
        query = "SELECT number FROM accounts WHERE name = ?"
        row = self._database.execute(query, (account,)).fetchone()
        return int(row[0]) if row else None
