import pytest

from pricetime.config.schema import JournalConfig
from pricetime.server.journal import JournalError
from pricetime.server.journal.backup import back_up
from tests.server.journal.logs import joined, noise, opened, orders, store, stored, writing

ENDING = orders(2, 9)


def copy(source, target):
    return back_up(source, source.first_position(), target, JournalConfig(segment_mb=1), ENDING)


def test_a_backup_holds_all_that_retention_kept_and_then_its_ending(tmp_path):
    batches = [noise(10_000, seed) for seed in range(5)]
    with writing(tmp_path / "data", segment_mb=1, keep_snapshots=2) as journal:
        for number, batch in enumerate(batches, 1):
            journal.append(batch)
            journal.save_snapshot(number * 10_000, [b"state %d" % number])
        with opened(tmp_path / "data", read_only=True) as source:
            assert copy(source, tmp_path / "copy") == 50_000
    with opened(tmp_path / "copy") as restored:
        assert [each.read() for each in restored.snapshots()] == [b"state 5", b"state 4"]
        assert restored.first_position() == 40_000
        assert joined(restored.follow(40_000)) == joined([batches[4], ENDING])


def test_an_unfinished_backup_never_opens_and_can_be_made_again(tmp_path):
    store(tmp_path / "data", [noise(10_000, seed) for seed in range(3)], segment_mb=1)
    middle = sorted((tmp_path / "data").glob("*.journal"))[1]
    middle.rename(tmp_path / "aside")
    with opened(tmp_path / "data", read_only=True) as source:
        with pytest.raises(JournalError, match="missing"):
            copy(source, tmp_path / "copy")
        for read_only in (False, True):
            with pytest.raises(JournalError, match="never finished"):
                opened(tmp_path / "copy", read_only)
        (tmp_path / "aside").rename(middle)
        copy(source, tmp_path / "copy")
    assert stored(tmp_path / "copy") == stored(tmp_path / "data") + ENDING.tobytes()


def test_a_backup_overwrites_nothing(tmp_path):
    store(tmp_path / "data", [orders(3)])
    with opened(tmp_path / "data", read_only=True) as source:
        for target in (tmp_path, tmp_path / "data"):
            with pytest.raises(JournalError, match="is not empty"):
                copy(source, target)
    assert [path.name for path in tmp_path.iterdir()] == ["data"]
    assert stored(tmp_path / "data") == orders(3).tobytes()
