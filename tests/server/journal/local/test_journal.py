import errno
import os
import re
import sys
import threading
from pathlib import Path

import numpy as np
import psutil
import pytest

from pricetime.config.schema import JournalConfig
from pricetime.server.journal import JournalError, files, open_journal
from tests.server.journal.logs import (
    joined,
    noise,
    opened,
    orders,
    segments,
    store,
    stored,
    writing,
)

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")


def test_without_a_folder_or_a_url_nothing_is_stored():
    journal = open_journal(JournalConfig())
    journal.append(orders(3))
    journal.save_snapshot(3, [b"state"])
    assert (list(journal.follow(0)), list(journal.snapshots())) == ([], [])


def test_a_url_without_the_extra_says_what_to_install(monkeypatch):
    for name in [name for name in sys.modules if name.startswith("pricetime.server.journal.")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "nats", None)
    with pytest.raises(JournalError, match="'nats' extra"):
        open_journal(JournalConfig(url="nats://127.0.0.1:1"))


@pytest.mark.parametrize("sync", ["always", "never"])
def test_commands_come_back_from_any_position_across_segments_and_restarts(tmp_path, sync):
    batches = [noise(count, count) for count in (1, 9000, 3, 20_000, 0, 5000, 7000, 9001, 2)]
    store(tmp_path / "new/data", batches[:4], sync=sync, segment_mb=1)
    store(tmp_path / "new/data", batches[4:], sync=sync, segment_mb=1)
    starts = [int(path.stem) for path in segments(tmp_path / "new/data")]
    assert len(starts) > 2
    for position in (0, 1, 2, 9002, starts[1], starts[2] - 1, sum(map(len, batches))):
        assert stored(tmp_path / "new/data", position) == joined(batches)[position * 64 :]


def test_batches_are_writable_and_stay_as_they_were_given(tmp_path):
    batches = [orders(5000, seed) for seed in range(6)]
    store(tmp_path, batches)
    with opened(tmp_path) as journal:
        given = list(journal.follow(0))
    assert all(batch.flags.writeable and batch.flags.c_contiguous for batch in given)
    assert joined(given) == joined(batches)


def writes_so_far():
    return int(re.search(r"syscw: (\d+)", Path("/proc/thread-self/io").read_text())[1])


def break_syncs(folder):
    """Puts the null device, which takes any write and refuses a sync, in the segment's place."""
    (fd,) = [f.fd for f in psutil.Process().open_files() if f.path == str(segments(folder)[-1])]
    with files.opened(Path(os.devnull), os.O_WRONLY) as null:
        os.dup2(null, fd)


@linux_only
def test_the_largest_append_is_one_write(tmp_path):
    with writing(tmp_path) as journal:
        before = writes_so_far()
        journal.append(noise(131_072))
        assert writes_so_far() == before + 1
    assert stored(tmp_path) == noise(131_072).tobytes()


@linux_only
def test_the_weaker_mode_syncs_only_before_a_snapshot(tmp_path):
    with writing(tmp_path, sync="never") as journal:
        break_syncs(tmp_path)
        journal.append(orders(2))
        with pytest.raises(JournalError, match="Invalid argument"):
            journal.save_snapshot(2, [b"state"])
        assert not journal.snapshots()


def test_what_recovery_reads_is_synced_before_it_is_used(tmp_path, monkeypatch):
    store(tmp_path, [orders(2)], sync="never")
    synced = []
    monkeypatch.setattr(files, "sync", lambda fd: synced.append(os.fstat(fd).st_ino))
    with opened(tmp_path) as journal:
        next(journal.follow(0))
        assert synced == [segments(tmp_path)[0].stat().st_ino]


def test_an_idle_folder_is_small(tmp_path):
    with writing(tmp_path) as journal:
        journal.append(orders(1))
        assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 300_000
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 200


def test_a_second_server_is_refused_until_the_first_has_gone(tmp_path):
    with writing(tmp_path) as journal:
        with pytest.raises(JournalError, match="in use by a running server"):
            opened(tmp_path)
        journal.append(orders(2))
    assert stored(tmp_path) == orders(2).tobytes()


def test_a_reader_beside_a_busy_server_always_sees_a_whole_prefix(tmp_path):
    batches = [noise(200, seed) for seed in range(400)]
    with writing(tmp_path, segment_mb=1) as journal:
        server = threading.Thread(target=lambda: [journal.append(batch) for batch in batches])
        server.start()
        expected = joined(batches)
        while server.is_alive():
            assert expected.startswith(stored(tmp_path, read_only=True))
        assert stored(tmp_path, read_only=True) == expected


def test_a_reader_finishes_what_it_began_though_retention_drops_every_file(tmp_path):
    batches = [noise(10_000, seed) for seed in range(7)]
    with writing(tmp_path, segment_mb=1, keep_snapshots=2) as journal:
        for batch in batches[:3]:
            journal.append(batch)
        with opened(tmp_path, read_only=True) as reader:
            reading = reader.follow(0)
            begun = next(reading)
            for number, batch in enumerate(batches[3:], 4):
                journal.append(batch)
                journal.save_snapshot(number * 10_000, [b"state"])
            assert reader.first_position() > 40_000
            assert joined([begun, *reading]) == joined(batches[:3])


def test_a_reader_makes_and_changes_nothing(tmp_path):
    with pytest.raises(JournalError, match="No such file"):
        opened(tmp_path / "absent", read_only=True)
    with pytest.raises(JournalError, match="holds no journal"):
        opened(tmp_path, read_only=True)
    assert not list(tmp_path.iterdir())
    store(tmp_path, [orders(1)])
    with writing(tmp_path, read_only=True) as journal, pytest.raises(JournalError):
        journal.append(orders(1))


def test_a_file_in_place_of_the_folder_is_named(tmp_path):
    (tmp_path / "data").touch()
    with pytest.raises(JournalError, match=r"data: Not a directory"):
        opened(tmp_path / "data")


@linux_only
@pytest.mark.parametrize("count", [1, 1000])
def test_every_append_is_synced_and_a_failed_sync_is_never_tried_again(tmp_path, count):
    with writing(tmp_path) as journal:
        journal.append(orders(1))
        break_syncs(tmp_path)
        before = writes_so_far()
        for step in (
            lambda: journal.append(orders(count)),
            lambda: journal.append(orders(1)),
            lambda: journal.save_snapshot(0, [b""]),
            journal.check,
        ):
            with pytest.raises(JournalError, match=r"0\.journal: Invalid argument"):
                step()
    assert writes_so_far() == before + 1


def test_appends_go_on_when_there_is_no_space_to_reserve(tmp_path, monkeypatch):
    def fail(*attempt):
        attempts.append(attempt)
        raise OSError(errno.ENOSPC, "No space left on device")

    attempts, batches = [], [noise(10, seed) for seed in range(40)]
    monkeypatch.setattr(files, "reserve", fail)
    store(tmp_path, batches)
    assert attempts
    assert stored(tmp_path, read_only=True) == joined(batches)


def test_a_closed_journal_takes_nothing(tmp_path):
    with writing(tmp_path) as journal:
        journal.close()
        with pytest.raises(JournalError, match="closed"):
            journal.append(orders(1))


def test_a_snapshot_comes_back_as_its_parts_joined(tmp_path):
    parts = [b"head", b"", orders(40_000).data, np.zeros((0, 3)).data, np.arange(5).data]
    with writing(tmp_path) as journal:
        journal.append(orders(5))
        journal.save_snapshot(3, [b"older"])
        journal.save_snapshot(5, parts)
        with pytest.raises(JournalError, match="at 6"):
            journal.save_snapshot(6, parts)
    with opened(tmp_path) as journal:
        found = [(snapshot.position, snapshot.read()) for snapshot in journal.snapshots()]
    assert found == [(5, b"".join(map(bytes, parts))), (3, b"older")]


def fill(folder, rounds, **settings):
    with writing(folder, segment_mb=1, **settings) as journal:
        for number in range(1, rounds + 1):
            journal.append(noise(10_000, number))
            journal.save_snapshot(number * 10_000, [b"state"])
        return [snapshot.position for snapshot in journal.snapshots()]


def test_by_default_every_command_is_kept_and_the_newest_three_snapshots(tmp_path):
    assert fill(tmp_path, 5) == [50_000, 40_000, 30_000]
    assert len(stored(tmp_path)) == 50_000 * 64


def test_retention_drops_only_segments_that_no_kept_snapshot_needs(tmp_path):
    assert fill(tmp_path, 5, keep_snapshots=2) == [50_000, 40_000]
    assert stored(tmp_path, 40_000) == noise(10_000, 5).tobytes()
    with pytest.raises(JournalError, match="the segment with command 0 is missing"):
        stored(tmp_path)


def test_a_snapshot_found_damaged_does_not_count_as_one_kept(tmp_path):
    fill(tmp_path, 3, keep_snapshots=2)
    max(tmp_path.glob("*.snapshot")).write_bytes(b"")
    with opened(tmp_path, keep_snapshots=2) as journal:
        with pytest.raises(JournalError):
            journal.snapshots()[0].read()
        list(journal.follow(20_000))
        journal.append(orders(1))
        journal.save_snapshot(30_001, [b"state"])
        assert journal.snapshots()[-1].position == 20_000
