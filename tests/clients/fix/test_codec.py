import os
import random

import pytest

from pricetime.clients.fix.codec import MAX_BODY_BYTES, Garbled, Oversized, Parser, encode, seal
from tests.clients.fix.peers import sealed

rounds = pytest.mark.parametrize("seed", range(int(os.environ.get("FUZZ_ROUNDS", "1"))))
GOOD = sealed("35=1|34=2|112=hello")
GOOD_FIELDS = [(35, "1"), (34, "2"), (112, "hello")]


def read(pieces):
    """The fields of each message, with None for each run of garbage."""
    parser, found = Parser(), []
    for piece in pieces:
        parser.receive(piece)
        while True:
            try:
                if (message := parser.read()) is None:
                    break
                found.append(list(zip(message.tags, message.values, strict=True)))
            except Garbled:
                found += [None] * (found[-1:] != [None])
    return found


def check(data, expected):
    """Whole, byte by byte, and with the start of another message behind it."""
    assert read([data]) == expected
    assert read(bytes([byte]) for byte in data) == expected
    assert read([data + GOOD[:-3]]) == expected


def test_messages_are_read_however_they_are_cut():
    check(GOOD * 3, [GOOD_FIELDS] * 3)


def test_odd_fields_are_left_for_validation():
    check(
        sealed("35=0|-1=a|0=b|58=|1=é=x"), [[(35, "0"), (-1, "a"), (0, "b"), (58, ""), (1, "é=x")]]
    )


@pytest.mark.parametrize(("length", "data"), [(95, 96), (93, 89), (354, 355)])
def test_a_data_field_may_hold_delimiters_and_a_whole_message(length, data):
    inner = (GOOD * 2).decode()
    fields = [(35, "A"), (length, str(len(inner))), (data, inner)]
    check(sealed(f"35=A|{length}={len(inner)}|{data}={inner}"), [fields])


@pytest.mark.parametrize(
    "garbage",
    [
        b"hello",
        b"8=FI",
        GOOD[:30],
        GOOD[:-4] + b"000\x01",
        GOOD[:-4] + b"1\x01",
        GOOD.replace(b"9=20", b"9=12"),
        GOOD.replace(b"9=20", b"9=31"),
        GOOD.replace(b"9=20", b"9=9999"),
        GOOD.replace(b"9=20", b"9=-20"),
        GOOD.replace(b"9=20", b"9=0"),
        sealed("34=2|35=0"),
        sealed("35=0|4x9=TW"),
        sealed("35=0|=1"),
        sealed("35=0|49"),
        sealed("35=0|12345678901=1"),
        sealed("35=A|95=2|96=abc"),
        sealed("35=A|95=999|96=abc"),
    ],
)
def test_garbage_is_skipped_and_the_next_message_is_read(garbage):
    check(GOOD + garbage + GOOD, [GOOD_FIELDS, None, GOOD_FIELDS])


def test_the_longest_message_is_read_and_a_longer_is_refused_from_its_head():
    longest = sealed("35=5|58=".ljust(MAX_BODY_BYTES - 1, "x"))
    assert len(read([longest])) == 1
    with pytest.raises(Oversized):
        read([b"8=FIX.4.4\x019=%d\x01" % (MAX_BODY_BYTES + 1)])


def test_an_empty_field_is_never_written():
    fields = {35: "0", 34: 0, 58: "", 112: None, 1: "é€"}
    assert seal(encode(fields)) == sealed("35=0|34=0|1=é?")


@rounds
def test_fuzz_damage_never_hurts_the_parser_or_the_messages_after_it(seed):
    draw = random.Random(seed)
    bits = [
        "|",
        "=",
        "-",
        "8=FIX",
        "9=",
        "10=",
        "95=",
        "96=",
        "93=3|89=",
        "7",
        "99999",
        "\xb2",
        "x",
    ]
    for _ in range(2000):
        content = "35=A|" + "".join(draw.choices(bits, k=draw.randint(0, 12)))
        data = bytearray(sealed(content))
        for _ in range(draw.choice([0, 0, 1, 3])):
            at = draw.randrange(len(data))
            data[at : at + draw.randint(0, 3)] = draw.randbytes(draw.randint(0, 2))
        whole = bytes(data) + GOOD * 30
        cuts = sorted(draw.sample(range(len(whole)), 3))
        found = read(whole[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True))
        assert found[-1] == GOOD_FIELDS
