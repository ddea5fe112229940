"""One account's part of the store: what is written of it, and how that is read back."""

import sqlite3
from collections.abc import Iterable
from typing import Any

import msgspec

from pricetime.clients.fix.history import Numbers, Sent
from pricetime.clients.fix.orders import Order, Request

SENT_KEPT = 200_000  # messages of an account, in about 50 MB
TRIM_EVERY = 4096  # messages

TABLES = """
CREATE TABLE states (account INTEGER PRIMARY KEY, state BLOB NOT NULL, greatest TEXT NOT NULL);
-- A batch of messages, under its account and its last MsgSeqNum. `total` counts all so far.
CREATE TABLE sent (key INTEGER PRIMARY KEY, total INTEGER NOT NULL, messages BLOB NOT NULL);
-- Every ClOrdID. An order is in the row of its first, which has no `ended_s` while it is open.
CREATE TABLE orders (
    account INTEGER, name TEXT, first TEXT, ended_s INTEGER, body BLOB, PRIMARY KEY (account, name)
) WITHOUT ROWID;
"""
_SEQ_BITS = 40
# JSON, since MessagePack has no integer wide enough for the value of an order's fills.
to_json = msgspec.json.Encoder().encode
_read_order = msgspec.json.Decoder(Order).decode
_read_sent = msgspec.msgpack.Decoder(list[Sent]).decode

Row = tuple[int, str, str | None, int | None, bytes | None]  # of the table of orders


class State(msgspec.Struct):
    """What is written of an account at every commit."""

    numbers: Numbers = msgspec.field(default_factory=Numbers)
    place: dict[str, Any] = {}  # in the venue's reports
    requests: list[Request] = []  # not yet answered, the oldest first
    own_ids: int = 0  # ExecIDs that were not made from a report's number
    has_gap: bool = False  # reports were lost, and the orders have yet to be put right
    nameless: list[str] = []  # the keys of orders whose messages a power cut took
    sent: int = 0  # messages ever stored
    has_open_orders: bool = True  # or a logon need not search the finished ones for any


class Change(msgspec.Struct, array_like=True, gc=False):
    """What one commit does to one account."""

    account: int
    state: bytes
    total: int  # of messages, as in the state
    was_reset: bool
    sent: list[Sent]
    rows: list[Row]


class Shelf:
    """It holds committed changes in memory until the store files them, and reads those first."""

    def __init__(self, database: sqlite3.Connection, number: int) -> None:
        self.number = number
        self._execute, self._execute_many = database.cursor().execute, database.executemany
        self._first_key, self._last_key = number << _SEQ_BITS, ((number + 1) << _SEQ_BITS) - 1
        self._state, self._total, self._was_reset = b"", 0, False
        self._sent: list[Sent] = []
        self._rows: dict[str, Row] = {}
        # The last of the longest ClOrdIDs. Most clients count upwards, and a name beyond this one
        # needs no search.
        row = self._execute("SELECT greatest FROM states WHERE account = ?", (number,)).fetchone()
        self._greatest: tuple[int, str] = (len(row[0]), row[0]) if row else (0, "")

    def take(self, change: Change) -> None:
        self._state, self._total = change.state, change.total
        if change.was_reset:
            self._was_reset, self._sent = True, []
        self._sent += change.sent
        for row in change.rows:
            self._rows[name := row[1]] = row
            if (rank := (len(name), name)) > self._greatest:
                self._greatest = rank

    def file(self) -> None:
        """Within a transaction."""
        execute, keys = self._execute, (self._first_key, self._last_key)
        execute(
            "REPLACE INTO states VALUES (?, ?, ?)", (self.number, self._state, self._greatest[1])
        )
        self._execute_many("REPLACE INTO orders VALUES (?, ?, ?, ?, ?)", self._rows.values())
        if self._was_reset:
            execute("DELETE FROM sent WHERE key BETWEEN ? AND ?", keys)
        if sent := self._sent:
            total = self._total
            row = self._first_key + sent[-1][0], total, msgspec.msgpack.encode(sent)
            execute("INSERT INTO sent VALUES (?, ?, ?)", row)
            if total % TRIM_EVERY < len(sent):
                execute(
                    """DELETE FROM sent WHERE key >= ?1 AND key <
                    (SELECT key FROM sent WHERE key >= ?1 AND total > ?2 ORDER BY key LIMIT 1)""",
                    (self._first_key, total - SENT_KEPT),
                )
        self._state, self._was_reset, self._sent, self._rows = b"", False, [], {}

    def read_state(self) -> State:
        query = "SELECT state FROM states WHERE account = ?"
        row = (self._state,) if self._state else self._execute(query, (self.number,)).fetchone()
        return msgspec.json.decode(row[0], type=State) if row else State()

    def read_sent(self, first: int) -> list[Sent]:
        """Some messages, among them the first with this number or a later one, if there is one."""
        query = "SELECT messages FROM sent WHERE key BETWEEN ? AND ? ORDER BY key LIMIT 1"
        keys = self._first_key + first, self._last_key
        if not self._was_reset and (row := self._execute(query, keys).fetchone()):
            return _read_sent(row[0])
        return self._sent if self._sent and self._sent[-1][0] >= first else []

    def read_name(self, name: str) -> Order | str | None:
        """The order that began under a ClOrdID, or the first ClOrdID of the one that it names."""
        if (len(name), name) > self._greatest:
            return None
        query = "SELECT * FROM orders WHERE account = ? AND name = ?"
        row = self._rows.get(name) or self._execute(query, (self.number, name)).fetchone()
        return None if row is None else _read_order(row[4]) if row[4] else row[2]

    def read_open_orders(self) -> Iterable[Order]:
        if not self.read_state().has_open_orders:
            return []
        query = "SELECT * FROM orders WHERE account = ? AND ended_s IS NULL"
        rows = {row[1]: row for row in self._execute(query, (self.number,))} | self._rows
        return [_read_order(row[4]) for row in rows.values() if row[4] and row[3] is None]
