"""The gateway's folder: one SQLite file, with a shelf in it for each account.

A transaction is written when it ends, and so outlives a kill. It outlives a power cut after `sync`.
"""

import os
import secrets
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgspec

from pricetime.clients.fix.history import Numbers, Sent
from pricetime.clients.fix.orders import Order, Request

VERSION = 1
SENT_KEPT = 200_000  # messages of an account, in about 50 MB
REMEMBERED_S = 24 * 3600  # a finished order, and a ClOrdID that its order no longer goes by
MAX_BYTES = 16 * 2**30  # some 60 million orders; beyond it no new one is taken

_TRIM_EVERY = 4096  # messages
_SWEEP_ROWS = 4096  # at one go, in a millisecond or two
_SWEEP_REST_S = 600
_SEQ_BITS = 40
_SCHEMA = f"""
BEGIN;
CREATE TABLE gateway (name TEXT NOT NULL);
CREATE TABLE accounts (number INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
CREATE TABLE states (account INTEGER PRIMARY KEY, state BLOB NOT NULL);
-- A batch of messages, under its account and its last MsgSeqNum. `total` counts all so far.
CREATE TABLE sent (key INTEGER PRIMARY KEY, total INTEGER NOT NULL, messages BLOB NOT NULL);
-- Every ClOrdID. An order is in the row of its first, which has no `ended_s` while it is open.
CREATE TABLE orders (
    account INTEGER, name TEXT, first TEXT, ended_s INTEGER, body BLOB, PRIMARY KEY (account, name)
) WITHOUT ROWID;
INSERT INTO gateway VALUES ('{{name}}');
PRAGMA user_version = {VERSION};
COMMIT;
"""
_to_json = msgspec.json.Encoder().encode  # MessagePack has no integer wide enough for a value
_read_order = msgspec.json.Decoder(Order).decode
_read_sent = msgspec.msgpack.Decoder(list[Sent]).decode


class StoreError(Exception):
    """The message names the folder and the cause."""


class State(msgspec.Struct):
    """What is written of an account at every commit."""

    numbers: Numbers = msgspec.field(default_factory=Numbers)
    place: dict[str, Any] = {}  # in the venue's reports
    requests: list[Request] = []  # not yet answered, the oldest first
    own_ids: int = 0  # ExecIDs that were not made from a report's number
    has_gap: bool = False  # reports were lost, and the orders have yet to be put right
    nameless: list[str] = []  # the keys of orders whose messages a power cut took
    sent: int = 0  # messages ever stored


class Shelf:
    """One account's part of the store. Write only within `Store.transaction`."""

    def __init__(self, database: sqlite3.Connection, number: int) -> None:
        self._execute, self._execute_many = database.cursor().execute, database.executemany
        self._number = number
        self._first_key, self._last_key = number << _SEQ_BITS, ((number + 1) << _SEQ_BITS) - 1

    def read_state(self) -> State:
        row = self._execute(
            "SELECT state FROM states WHERE account = ?", (self._number,)
        ).fetchone()
        return msgspec.json.decode(row[0], type=State) if row else State()

    def write_state(self, state: State) -> None:
        self._execute("REPLACE INTO states VALUES (?, ?)", (self._number, _to_json(state)))

    def read_sent(self, first: int) -> list[Sent]:
        query = "SELECT messages FROM sent WHERE key BETWEEN ? AND ? ORDER BY key LIMIT 1"
        row = self._execute(query, (self._first_key + first, self._last_key)).fetchone()
        return _read_sent(row[0]) if row else []

    def write_sent(self, messages: list[Sent], total: int) -> None:
        row = self._first_key + messages[-1][0], total, msgspec.msgpack.encode(messages)
        self._execute("INSERT INTO sent VALUES (?, ?, ?)", row)
        if total % _TRIM_EVERY < len(messages):
            self._execute(
                """DELETE FROM sent WHERE key >= ?1 AND key <
                (SELECT key FROM sent WHERE key >= ?1 AND total > ?2 ORDER BY key LIMIT 1)""",
                (self._first_key, total - SENT_KEPT),
            )

    def clear_sent(self) -> None:
        self._execute(
            "DELETE FROM sent WHERE key BETWEEN ? AND ?", (self._first_key, self._last_key)
        )

    def read_name(self, name: str) -> Order | str | None:
        """The order that began under a ClOrdID, or the first ClOrdID of the one that it names."""
        query = "SELECT first, body FROM orders WHERE account = ? AND name = ?"
        row = self._execute(query, (self._number, name)).fetchone()
        return None if row is None else _read_order(row[1]) if row[1] else str(row[0])

    def read_open_orders(self) -> list[Order]:
        query = "SELECT body FROM orders WHERE account = ? AND ended_s IS NULL"
        return [_read_order(body) for (body,) in self._execute(query, (self._number,))]

    def write_orders(self, orders: Iterable[Order], names: dict[str, str], now_s: int) -> None:
        number = self._number
        rows: list[tuple[object, ...]] = [
            (number, order.key, None, None if order.is_open else now_s, _to_json(order))
            for order in orders
        ]
        rows += [(number, name, first, now_s, None) for name, first in names.items()]
        self._execute_many("REPLACE INTO orders VALUES (?, ?, ?, ?, ?)", rows)


class Store:
    def __init__(self, folder: Path, is_synced: bool = True) -> None:
        self.is_full = False
        self._folder, self._is_synced = folder, is_synced
        self._is_dirty = False
        self._swept_to: tuple[int, str] = 0, ""
        self._next_sweep_s = 0.0
        with self.explained():
            self._open(folder / "fix.sqlite")

    def close(self) -> None:
        self._database.close()
        os.close(self._log)

    def knows(self, account: str) -> bool:
        return self._number(account) is not None

    def shelf(self, account: str) -> Shelf:
        if (number := self._number(account)) is None:
            with self.transaction():
                self._database.execute("INSERT INTO accounts (name) VALUES (?)", (account,))
            return self.shelf(account)
        return Shelf(self._database, number)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self._is_dirty = True
        with self._database:
            self._database.execute("BEGIN")
            yield

    def sync(self) -> None:
        """SQLite would sync either every transaction or none, so this syncs its log for it."""
        if self._is_dirty and self._is_synced:
            getattr(os, "fdatasync", os.fsync)(self._log)
        self._is_dirty = False

    def sweep(self, now_s: int) -> None:
        """Forgets some of what is past remembering. Call it several times a second."""
        pages = self._pragma("page_count") - self._pragma("freelist_count")
        self.is_full = pages * self._pragma("page_size") > MAX_BYTES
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

    @contextmanager
    def explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error, msgspec.DecodeError) as error:
            cause = getattr(error, "strerror", None) or str(error)
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                cause = "another gateway is using it"
            raise StoreError(f"cannot use the store in {self._folder}: {cause}") from error

    def _open(self, path: Path) -> None:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not path.exists():
            path.touch(0o600)
        self._database = database = sqlite3.connect(path, timeout=1, isolation_level=None)
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        database.execute("PRAGMA journal_mode = WAL")
        database.execute(f"PRAGMA synchronous = {'NORMAL' if self._is_synced else 'OFF'}")
        database.execute("PRAGMA cache_size = -32768")  # in KiB
        if not (version := self._pragma("user_version")):
            database.executescript(_SCHEMA.format(name=f"fix-{secrets.token_hex(4)}"))
        elif version != VERSION:
            database.close()
            raise sqlite3.Error(f"it is of version {version}, and this release reads {VERSION}")
        # Of its connections to the venue. Another store's must not replace them.
        self.name: str = database.execute("SELECT name FROM gateway").fetchone()[0]
        self._log = os.open(f"{path}-wal", os.O_RDWR)
        self._is_dirty = True  # a killed gateway may have left writes that are not on the disk

    def _pragma(self, name: str) -> int:
        return int(self._database.execute(f"PRAGMA {name}").fetchone()[0])

    def _number(self, account: str) -> int | None:
        query = "SELECT number FROM accounts WHERE name = ?"
        row = self._database.execute(query, (account,)).fetchone()
        return int(row[0]) if row else None
