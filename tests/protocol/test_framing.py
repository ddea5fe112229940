import random

import pytest

from pricetime.protocol import messages as m
from pricetime.protocol.framing import MAX_FRAME_BYTES, FrameReader, ProtocolError, frame
from tests.server.junk import BAD_FRAMES, REQUESTS, SEEDS, mutated, wild_message
from tests.server.wire import encoded, framed

GOOD_FRAMES = {
    "no messages": (framed(b"\x90"), []),
    "defaults left out": (encoded([2], [7, 5]), [m.Ack(0), m.CancelAll(5, 0, None)]),
    "market order": (encoded([3, 1, 7, 1, 0, None, 5]), [m.Add(1, 7, 1, 0, None, 5)]),
    "largest id": (encoded([4, 1, 2**64 - 1]), [m.Cancel(1, 2**64 - 1)]),
    "wide integers": (framed(b"\xdc\x00\x01\x92\xcc\x02\xd3" + (9).to_bytes(8)), [m.Ack(9)]),
    "packed": (encoded([8, 1, bytes(64)]), [m.Packed(1, bytes(64))]),
}
WAYS = {
    "whole": lambda data: [data],
    "byte by byte": lambda data: [bytes([byte]) for byte in data],
    "with trailing bytes": lambda data: [data + b"\0\0\0"],
}


def read_all(pieces, messages=m.ToOrderPort):
    reader, frames = FrameReader(messages, MAX_FRAME_BYTES), []
    for piece in pieces:
        reader.receive(piece)
        while (read := reader.read()) is not None:
            frames.append(read)
    return frames, len(reader)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("case", GOOD_FRAMES)
def test_a_frame_reads_the_same_however_it_arrives(case, way):
    data, messages = GOOD_FRAMES[case]
    assert read_all(WAYS[way](data)) == ([messages], 3 if "trailing" in way else 0)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("case", BAD_FRAMES)
def test_a_bad_frame_names_its_fault_however_it_arrives(case, way):
    data, cause = BAD_FRAMES[case]
    with pytest.raises(ProtocolError, match=cause) as raised:
        read_all(WAYS[way](data))
    assert raised.value.reason == m.Reason.BAD_FRAME


@pytest.mark.parametrize(
    "message",
    [[4, 1], [4, 1, -1], [4, 1, 1.0], [4, True, 1], [1, 1, "x" * 257], [8, 1, "text"]],
)
def test_a_missing_or_mistyped_field_is_refused(message):
    with pytest.raises(ProtocolError):
        read_all([encoded(message)])


def test_text_that_is_not_utf8_is_refused():
    with pytest.raises(ProtocolError):
        read_all([framed(b"\x91\x93\x01\x01\xa1\xff")])


def test_a_frame_of_exactly_the_limit_is_read():
    message = m.Packed(1, bytes(MAX_FRAME_BYTES - 9))
    assert len(frame([message])) == 4 + MAX_FRAME_BYTES
    assert read_all([frame([message])]) == ([[message]], 0)


def test_a_client_passes_over_appended_fields():
    assert read_all([encoded([53, 7, "newer", [1]])], m.FromOrderPort) == ([[m.Done(7)]], 0)


def test_a_client_survives_a_deeply_nested_appended_field():
    with pytest.raises(ProtocolError, match="nested too deeply"):
        read_all([framed(b"\x91\x93\x35\x07" + b"\x91" * 500_000 + b"\x00")], m.FromOrderPort)


@pytest.mark.parametrize("seed", SEEDS)
def test_fuzz_frame_reader_gives_messages_or_a_protocol_error(seed):
    rng, refused = random.Random(seed), 0
    good = [frame([wild_message(rng, rng.choice(REQUESTS)) for _ in range(3)]) for _ in range(50)]
    good += [data for data, _ in GOOD_FRAMES.values()]
    for _ in range(5000):
        data = framed(mutated(rng, rng.choice(good)[4:]))
        cut = rng.randrange(len(data))
        try:
            [messages], left = read_all([data[:cut], data[cut:]])
        except ProtocolError:
            refused += 1
        else:
            assert not left
            assert read_all([frame(messages)]) == ([messages], 0)
    assert 0 < refused < 5000
