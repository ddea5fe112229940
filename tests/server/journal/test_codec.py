import numpy as np
import pytest

from pricetime.engine.records import COMMAND
from pricetime.server.journal.codec import Encoder, expand, expand_run
from pricetime.server.journal.formats import Record, parse
from tests.server.journal.logs import FUZZ_ROUNDS, joined, noise, orders


def shrunk(commands):
    return Encoder(b"deadbeef").encode(0, 0, commands)[32:]


def as_documented(data):
    """The commands, or None, by the words of docs/storage.md."""
    words, previous, at = [], [0] * 8, 0
    while at < len(data):
        lengths, at = int.from_bytes(data[at : at + 4], "little"), at + 4
        for column in range(8):
            length = lengths >> 4 * column & 15
            if length > 8:
                return None
            previous[column] ^= int.from_bytes(data[at : at + length], "little")
            at += length
        words += previous
    return np.array(words, "<u8").tobytes() if at == len(data) else None


@pytest.mark.parametrize("count", [0, 1, 2, 1000, 20_000])
@pytest.mark.parametrize("make", [orders, noise])
def test_commands_come_back_exactly(make, count):
    commands, out = make(count), np.empty(count, COMMAND)
    assert expand(shrunk(commands), out)
    assert out.tobytes() == commands.tobytes() == as_documented(shrunk(commands))


def test_ordinary_orders_shrink_to_a_fifth():
    assert len(shrunk(orders(1000))) < 1000 * 64 / 5


def test_records_of_every_length_have_the_checksum_of_zlib():
    encoder = Encoder(b"deadbeef")
    for count in [*range(60), 20_000, 1]:
        record = encoder.encode(3, 2**40 + count, orders(count, count), False)
        expected = Record(3, False, b"deadbeef", 2**40 + count, count, record[32:])
        assert parse(record[:32], record[32:]) == expected


@pytest.mark.parametrize("commands", [bytes(65), orders(131_073), orders(4)[::2]], ids=len)
def test_commands_that_make_no_record_are_refused(commands):
    with pytest.raises(ValueError):
        shrunk(commands)


def test_an_output_that_must_not_change_is_refused():
    record = bytes(Encoder(b"deadbeef").encode(0, 0, orders(1)))
    for write in (
        lambda out: expand(record[32:], out),
        lambda out: expand_run(record, record[:32], 0, out),
    ):
        with pytest.raises(BufferError):
            write(bytes(100))


def test_fuzz_the_decoder_agrees_with_the_documented_format_on_any_bytes():
    rng = np.random.default_rng(1)
    outcomes = set()
    for _ in range(2000 * FUZZ_ROUNDS):
        count = int(rng.integers(1, 5))
        words = rng.integers(0, 2**64, count * 8, np.uint64)
        words >>= rng.integers(0, 64, count * 8, np.uint64)
        data = bytearray(shrunk(words.view(COMMAND)))
        data[rng.integers(len(data))] = rng.integers(256)
        if rng.random() < 0.3:
            data = data[: rng.integers(len(data))] + rng.bytes(int(rng.integers(3)))
        expected, out = as_documented(data), np.empty(count, COMMAND)
        # An array has no spare byte at its end to hide an overrun from a sanitizer.
        whole = expand(np.frombuffer(data, np.uint8).copy(), out)
        assert whole == (expected is not None and len(expected) == out.nbytes)
        assert not whole or out.tobytes() == expected
        outcomes.add(whole)
    assert outcomes == {True, False}


def test_the_short_cut_takes_sound_records_and_stops_at_any_other():
    encoder = Encoder(b"deadbeef")
    first, second = (bytes(encoder.encode(0, 7 + 2 * n, orders(2, n))) for n in range(2))
    out = np.empty(4, COMMAND)
    assert expand_run(first + second, first[:32], 7, out) == (len(first + second), 4)
    assert out.tobytes() == joined([orders(2, 0), orders(2, 1)])
    assert expand_run(first + second, first[:32], 7, out[:3]) == (len(first), 2)
    for at in range(len(second)):
        for bad in (second[:at], second[:at] + bytes([second[at] ^ 1]) + second[at + 1 :]):
            assert expand_run(first + bad, first[:32], 7, out) == (len(first), 2)
