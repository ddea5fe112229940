import shutil
import sqlite3
from contextlib import closing

import pytest

from pricetime.clients.fix import log, shelf, store
from pricetime.clients.fix.blotter import Blotter
from pricetime.clients.fix.history import History, Numbers
from pricetime.clients.fix.orders import FILLED, NEW, Order
from pricetime.clients.fix.shelf import Change, State, to_json
from pricetime.clients.fix.store import Store, StoreError

FILLER = "x" * 1000


class Books:
    """One account in a store."""

    def __init__(self, store, name="a"):
        self.store, self.shelf = store, store.shelf(name)
        self.state = self.shelf.read_state()
        self.history = History(self.state.numbers, self.shelf.read_sent)
        self.blotter = Blotter(self.shelf, [])

    def commit(self, now_s=0):
        was_reset, sent = self.history.take_unsaved()
        self.state.sent += len(sent)
        state, rows = to_json(self.state), self.blotter.take_rows(now_s)
        self.store.commit(
            [Change(self.shelf.number, state, self.state.sent, was_reset, sent, rows)]
        )

    def send(self, count):
        for _ in range(count):
            self.history.add("8", "", FILLER)
            self.commit()

    def kept(self):
        return [sent[0] for sent in self.history.between(1, 10**9)]


@pytest.fixture
def open_store(tmp_path, held):
    return lambda name="store": held.enter_context(closing(Store(tmp_path / name, False)))


@pytest.mark.parametrize("count", [3, 2 * log.LOG_BYTES // len(FILLER)])
def test_what_is_committed_is_there_after_a_kill(open_store, tmp_path, count):
    books, other = Books(opened := open_store()), Books(opened, "b")
    other.send(2)
    books.send(count)
    books.history.add("8", "", "never committed")
    shutil.copytree(tmp_path / "store", tmp_path / "copy")
    again = Books(copy := open_store("copy"))
    assert again.kept() == list(range(1, count + 1))
    assert again.state.numbers == Numbers(1, count + 1)
    assert (Books(copy, "b").kept(), copy.name) == ([1, 2], opened.name)


def test_a_torn_commit_is_left_out_whole(open_store, tmp_path):
    Books(open_store()).send(3)
    shutil.copytree(tmp_path / "store", tmp_path / "copy")
    data = bytearray((path := tmp_path / "copy/fix.log").read_bytes())
    data[data.rindex(b"x")] = 0
    path.write_bytes(data)
    again = Books(open_store("copy"))
    assert (again.kept(), again.state.numbers.next_out) == ([1, 2], 3)


def test_a_reset_forgets_what_was_sent(open_store):
    books = Books(open_store())
    books.send(700)
    books.history.reset()
    assert books.kept() == []
    books.send(2)
    assert books.kept() == [1, 2]
    books.send(600)
    assert books.kept() == list(range(1, 603))


def test_only_the_latest_messages_are_kept(open_store, monkeypatch):
    monkeypatch.setattr(shelf, "SENT_KEPT", 600)
    monkeypatch.setattr(shelf, "TRIM_EVERY", 100)
    books, other = Books(opened := open_store()), Books(opened, "b")
    other.send(1)
    books.send(3000)
    assert books.kept()[-600:] == list(range(2401, 3001))
    assert len(books.kept()) < 2000 and other.kept() == [1]


def test_a_finished_order_is_remembered_for_a_day_and_an_open_one_for_good(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_SWEEP_ROWS", 1)
    with closing(Store(tmp_path, False)) as opened:
        books = Books(opened)
        for id, status in enumerate([NEW, FILLED]):
            books.blotter.opened(order := Order(f"{id}", f"{id}", "X", "1", id=id, status=status))
            books.blotter.rename(order, f"{id} replaced")
            books.blotter.changed(order)
        books.commit(now_s=1000)
    for age_s, names in (0, ["0", "0 replaced", "1", "1 replaced"]), (1, ["0", "0 replaced"]):
        with closing(Store(tmp_path, False)) as opened:
            for _ in range(5):
                opened.sweep(1000 + store.REMEMBERED_S + age_s)
            blotter = Books(opened).blotter
            assert list(filter(blotter.find, ["0", "0 replaced", "1", "1 replaced"])) == names


@pytest.mark.parametrize("is_filed", [False, True])
def test_a_clordid_is_found_in_whatever_order_it_came(open_store, tmp_path, is_filed):
    books, names = Books(open_store()), ["9", "10", "a\x00é", "8", "a"]
    for name in names:
        books.blotter.changed(Order(name, name, "X", "1", status=FILLED))
        books.commit()
    books.send(is_filed * 600)
    shutil.copytree(tmp_path / "store", tmp_path / "copy")
    for each in books, Books(open_store("copy")):
        assert list(filter(each.blotter.find, [*names, "7", "11", "zzzz"])) == names


def test_a_new_account_starts_from_nothing(open_store):
    opened = open_store()
    assert not opened.knows("a")
    assert (Books(opened).state, opened.knows("a")) == (State(), True)


def test_a_store_that_cannot_be_used_says_why(open_store, tmp_path):
    open_store("taken")
    Store(tmp_path / "newer").close()
    with closing(sqlite3.connect(tmp_path / "newer/fix.sqlite")) as database:
        database.execute("PRAGMA user_version = 2")
    (tmp_path / "junk").mkdir()
    (tmp_path / "junk/fix.sqlite").write_text("junk" * 100)
    (tmp_path / "file").touch()
    causes = {
        "taken": "another gateway",
        "newer": "version 2",
        "junk": "not a data",
        "file": "exists",
    }
    for name, cause in causes.items():
        with pytest.raises(StoreError, match=f"{name}: .*{cause}"):
            open_store(name)
