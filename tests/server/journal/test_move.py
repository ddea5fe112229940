from itertools import islice

import pytest

from pricetime.config.schema import JournalConfig
from pricetime.server.journal import JournalError
from pricetime.server.journal.move import move
from pricetime.server.journal.nats.stream import StreamWriter
from tests.server.journal.logs import (
    joined,
    leading,
    logged,
    noise,
    opened,
    orders,
    store,
    stored,
    writing,
)


@pytest.fixture
def target(node, stream):
    return JournalConfig(url=f"{node.url}/{stream}")


def test_a_moved_venue_goes_on_from_the_stream_and_only_from_there(tmp_path, target, join):
    with writing(tmp_path, segment_mb=1, keep_snapshots=2) as journal:
        for number in range(1, 4):
            journal.append(noise(10_000, number))
            journal.save_snapshot(number * 10_000 - 5, [b"state %d" % number])
    assert move(tmp_path, target) == 30_000
    primary = join(lease_s=3600)
    found = [(each.position, each.read()) for each in primary.snapshots()]
    assert found == [(29_995, b"state 3"), (19_995, b"state 2")]
    assert joined(primary.follow(19_995)) == stored(tmp_path, 19_995, read_only=True)
    with pytest.raises(JournalError, match=f"was moved to {target.url}"):
        opened(tmp_path)
    primary.append(orders(1))
    assert move(tmp_path, target) == 30_000
    primary.append(orders(1))
    with pytest.raises(JournalError, match="already moved"):
        move(tmp_path, JournalConfig(url=f"{target.url}-again"))


def test_a_move_interrupted_after_every_message_ends_whole(tmp_path, target, join, monkeypatch):
    batches = [noise(20_000, 1), orders(9000), orders(3)]
    store(tmp_path, batches)
    publish, sent = StreamWriter._publish, []

    def publish_then_stop(writer, message):
        publish(writer, message)
        sent.append(message)
        if len(sent) == limit and not writer.settled:
            raise KeyboardInterrupt

    monkeypatch.setattr(StreamWriter, "_publish", publish_then_stop)
    limit = 0
    while limit := limit + 1:
        sent.clear()
        try:
            move(tmp_path, target)
            break
        except KeyboardInterrupt:
            assert len(list(islice(join(lease_s=0.01).follow(0), 3))) == 3, "a server took over"
    assert limit > 3
    assert logged(join) == joined(batches)


def test_a_running_venue_is_not_moved(tmp_path, target):
    with writing(tmp_path), pytest.raises(JournalError, match="in use by a running server"):
        move(tmp_path, target)


def test_a_stream_that_holds_another_journal_is_refused_and_both_go_on(tmp_path, target, join):
    store(tmp_path, [orders(2)])
    other = leading(join())
    with pytest.raises(JournalError, match="already holds another journal"):
        move(tmp_path, target)
    other.append(orders(1))
    assert stored(tmp_path) == orders(2).tobytes()


def test_a_folder_that_traded_on_after_its_move_is_not_called_moved(tmp_path, target):
    store(tmp_path, [orders(2)])
    move(tmp_path, target)
    (tmp_path / "moved").unlink()
    store(tmp_path, [orders(1)])
    with pytest.raises(JournalError, match="does not hold the same commands"):
        move(tmp_path, target)
