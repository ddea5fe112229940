"""Power cuts, which must cost nothing that was synced, and damage, which must never pass."""

import itertools
import random
import shutil

import pytest

from pricetime.server.journal import JournalError, files
from pricetime.server.journal.codec import Encoder
from pricetime.server.journal.formats import RECORD, Kind
from pricetime.server.journal.local.folder import SEGMENT_HEADER_BYTES
from tests.server.journal.logs import (
    FUZZ_ROUNDS,
    checksummed,
    joined,
    mangled,
    noise,
    opened,
    orders,
    segments,
    store,
    stored,
    writing,
)

PAGE = 4096


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    """These tests make what a crash leaves by hand, thousands of times."""
    monkeypatch.setattr(files, "sync", lambda fd: None)
    monkeypatch.setattr(files, "sync_folder", lambda folder: None)


def crash(folder, batches, **settings):
    """Appends, and leaves the segment as a kill would. Gives it, and where each record ends."""
    with writing(folder, **settings) as journal:
        ends = [journal.folder.end.offset]
        for batch in batches:
            journal.append(batch)
            ends.append(ends[-1] + len(Encoder(journal.mark).encode(0, 0, batch)))
        (path,) = segments(folder)
        data = path.read_bytes()[: ends[-1] + 100]
    put(path, data)
    return data, ends


def put(path, data):
    path.unlink()  # some file systems flush a file that is overwritten
    path.write_bytes(data)


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 0x40]) + data[at + 1 :]


@pytest.mark.parametrize("rest", [b"", bytes(500), b"\xa5" * 500], ids=["cut", "zeros", "junk"])
@pytest.mark.parametrize(("sync", "synced"), [("always", 2), ("never", 0)])
def test_a_cut_at_any_byte_of_the_unsynced_tail_keeps_every_whole_record(
    tmp_path, sync, synced, rest
):
    batches = [orders(1, 1), orders(1, 2), orders(3, 3)]
    data, ends = crash(tmp_path, batches, sync=sync)
    for cut in range(ends[synced], ends[-1] + 1):
        torn = data[:cut] + rest
        put(segments(tmp_path)[0], torn)
        kept = batches[: sum(torn[:end] == data[:end] for end in ends[1:])]
        crash(tmp_path, [orders(1, 4)], sync=sync)
        assert stored(tmp_path) == joined([*kept, orders(1, 4)])


def test_the_pages_of_the_last_write_may_reach_the_disk_in_any_order(tmp_path):
    data, ends = crash(tmp_path, [orders(3), noise(200)])
    pages = range(0, ends[-1], PAGE)
    for lost in itertools.product([False, True], repeat=len(pages)):
        torn = bytearray(data)
        for page in itertools.compress(pages, lost):
            start, end = max(page, ends[1]), min(page + PAGE, len(data))
            torn[start:end] = bytes(end - start)
        put(segments(tmp_path)[0], torn)
        assert stored(tmp_path) == joined([orders(3)] if any(lost) else [orders(3), noise(200)])


def test_records_beyond_a_hole_never_come_back_after_a_later_restart(tmp_path, caplog):
    data, ends = crash(tmp_path, [noise(1, 1), noise(1, 2), noise(1, 3)], sync="never")
    put(segments(tmp_path)[0], data[: ends[1]] + bytes(ends[2] - ends[1]) + data[ends[2] :])
    # This fills the hole exactly, so the stale third record would follow it in good order.
    _, (_, end) = crash(tmp_path, [noise(1, 2)], sync="never")
    assert end == ends[2]
    assert f"offset {ends[1]}: trimmed" in caplog.text
    assert stored(tmp_path) == joined([noise(1, 1), noise(1, 2)])


@pytest.mark.parametrize("sync", ["always", "never"])
def test_any_flipped_byte_before_a_clean_stop_names_its_file_and_record(tmp_path, sync):
    _, ends = crash(tmp_path / "twin", [orders(3, 1), orders(2, 2)])
    store(tmp_path, [orders(3, 1), orders(2, 2)], sync=sync)
    (path,) = segments(tmp_path)
    data = path.read_bytes()
    for at in range(ends[-1]):
        put(path, flipped(data, at))
        offset = max(end for end in [0, *ends] if end <= at)
        with pytest.raises(JournalError, match=f"{path.name}, offset {offset}: "):
            stored(tmp_path)
        assert path.read_bytes() == flipped(data, at)


def test_damage_before_the_last_record_is_not_taken_for_a_torn_tail(tmp_path):
    data, ends = crash(tmp_path, [noise(1000), orders(1)])
    put(segments(tmp_path)[0], data[:100] + bytes(ends[1] - 100) + data[ends[1] :])
    with pytest.raises(JournalError, match=f"offset {ends[0]}: a record is damaged"):
        stored(tmp_path)


@pytest.fixture
def three_segments(tmp_path):
    store(tmp_path, [noise(10_000, seed) for seed in range(3)], segment_mb=1)
    assert len(segments(tmp_path)) == 3
    return segments(tmp_path)


@pytest.mark.parametrize("index", range(3))
def test_a_missing_segment_is_refused_even_the_last(tmp_path, three_segments, index):
    three_segments[index].unlink()
    named = three_segments[index].name if index else "command 0"
    with pytest.raises(JournalError, match=f"{named},? is missing"):
        stored(tmp_path)


def test_an_older_segment_that_is_cut_short_is_refused(tmp_path, three_segments):
    put(three_segments[1], three_segments[1].read_bytes()[:5000])
    with pytest.raises(JournalError, match=f"{three_segments[1].name}, offset 32: commands 10000"):
        stored(tmp_path)


def test_a_crash_while_changing_segments_loses_nothing(tmp_path, three_segments):
    _, old, new = three_segments
    data = old.read_bytes()
    for missing in (1, RECORD.size):
        put(old, data[:-missing])
        put(new, new.read_bytes()[:SEGMENT_HEADER_BYTES])
        store(tmp_path, [orders(1)])
        assert stored(tmp_path) == joined([noise(10_000, 0), noise(10_000, 1), orders(1)])


def test_another_journals_files_are_refused(tmp_path, three_segments):
    other = tmp_path / "other"
    with writing(other) as journal:
        journal.save_snapshot(0, [b"state"])
    for path in other.glob("0*"):
        shutil.copy(path, tmp_path)
    with opened(tmp_path) as journal:
        for step in (journal.snapshots()[0].read, lambda: list(journal.follow(0))):
            with pytest.raises(JournalError, match="another journal"):
                step()


def test_a_journal_that_ends_before_the_newest_snapshot_is_refused(tmp_path):
    with writing(tmp_path) as journal:
        journal.append(orders(5))
        journal.save_snapshot(5, [b"state"])
    (path,) = segments(tmp_path)
    put(path, path.read_bytes()[:50])
    for position in (0, 5):
        with pytest.raises(JournalError, match=r"offset 32: .* before the snapshot at 5"):
            stored(tmp_path, position)
    path.unlink()
    with pytest.raises(JournalError, match="holds no journal segment"):
        stored(tmp_path)


def test_a_newer_format_is_refused_by_name(tmp_path):
    with writing(tmp_path) as journal:
        journal.save_snapshot(0, [b"state"])
    (path,), (snapshot,) = segments(tmp_path), tmp_path.glob("*.snapshot")
    put(snapshot, b"PTSNAPSH\x02" + snapshot.read_bytes()[9:])
    with opened(tmp_path) as journal, pytest.raises(JournalError, match="version 2"):
        journal.snapshots()[0].read()
    data = path.read_bytes()
    record = bytearray(Encoder(journal.mark).encode(Kind.COMMANDS, 0, orders(1)))
    record[4] = 2
    for newer in (data + checksummed(record), b"PTJOURNL\x02" + data[9:]):
        put(path, newer)
        with pytest.raises(JournalError, match=r"version 2 .* newer pricetime"):
            stored(tmp_path)


def test_fuzz_a_mangled_segment_gives_a_prefix_or_an_error(tmp_path):
    rng, batches = random.Random(1), [orders(seed, seed) for seed in range(1, 6)]
    data, _ = crash(tmp_path, batches)
    outcomes = set()
    for _ in range(1000 * FUZZ_ROUNDS):
        put(segments(tmp_path)[0], mangled(rng, data))
        try:
            assert joined(batches).startswith(stored(tmp_path, read_only=True))
            outcomes.add("read")
        except JournalError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_fuzz_bad_content_under_a_valid_checksum_gives_whole_commands_or_an_error(tmp_path):
    rng = random.Random(2)
    data, (_, start, end) = crash(tmp_path, [orders(1), orders(6)])
    outcomes = set()
    for _ in range(1000 * FUZZ_ROUNDS):
        record = mangled(rng, data[start:end]).ljust(RECORD.size, b"\0")
        record[28:32] = (len(record) - RECORD.size).to_bytes(4, "little")
        put(segments(tmp_path)[0], data[:start] + checksummed(record))
        try:
            assert len(stored(tmp_path, read_only=True)) == 64 + 64 * RECORD.unpack_from(record)[6]
            outcomes.add("read")
        except JournalError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


def test_fuzz_a_mangled_snapshot_is_always_refused(tmp_path):
    rng = random.Random(3)
    with writing(tmp_path) as journal:
        journal.save_snapshot(0, [rng.randbytes(50)])
        (path,) = tmp_path.glob("*.snapshot")
        data = path.read_bytes()
        for _ in range(1000 * FUZZ_ROUNDS):
            if (bad := mangled(rng, data)) != data:
                put(path, bad)
                with pytest.raises(JournalError, match=path.name):
                    journal.snapshots()[0].read()
