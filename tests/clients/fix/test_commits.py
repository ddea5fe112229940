"""The order of writing, syncing and sending."""

import asyncio
from functools import partial

from pricetime.clients.fix.commits import Commits


class Witness:
    """Stands for the store or for a party, and notes what is done to it."""

    def __init__(self, name, events):
        self._name, self._note = name, events.append

    def commit(self, changes):
        self._note(f"write {' '.join(changes)}")

    def sync(self):
        self._note("sync")

    def save(self):
        return self._name

    def release(self):
        return partial(self._note, f"send {self._name}")


def play(script):
    async def main():
        store, *parties = (Witness(name, events) for name in ("store", "a", "b"))
        script(Commits(store, events.append), *parties, partial(events.append, "turn"))
        for _ in range(10):
            await asyncio.sleep(0)

    events = []
    asyncio.run(main())
    return events


def test_parties_share_one_sync_and_nothing_is_sent_before_it():
    def script(commits, a, b, _):
        commits.add(a, False)
        commits.add(b, True)

    assert play(script) == ["write a b", "sync", "send a", "send b"]


def test_a_party_that_gathers_holds_up_nobody():
    def script(commits, a, b, turn):
        commits.add(b, False)
        commits.gather(a, turn)
        commits.add(a, False)
        assert not commits.is_saved(a)

    assert play(script) == ["write b", "send b", "turn", "write a", "sync", "send a"]


def test_what_is_gathered_is_synced_even_by_a_commit_that_was_due_before():
    def script(commits, a, _, turn):
        commits.add(a, False)
        commits.gather(a, turn)

    assert play(script)[:4] == ["write a", "turn", "sync", "send a"]
