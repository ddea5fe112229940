"""Seeded bad input. FUZZ_ROUNDS=100 makes a hundred times as much."""

import os
import random
from functools import cache

import msgspec
import numpy as np

from pricetime.engine import COMMAND
from pricetime.protocol import messages as m
from tests.server.wire import encoded, framed, records

SEEDS = range(int(os.environ.get("FUZZ_ROUNDS", "1")))
EDGES = [0, 1, 2, 3, 127, 128, 255, 256, 65_535, 65_536, 2**32, 10**18, 10**18 + 1, 2**63 - 1]
EDGES += [2**63, 2**64 - 1, -1, -(2**63)]
_type_info = cache(msgspec.inspect.type_info)

# Each with a word from the reason that the server must give.
BAD_FRAMES = {
    "oversized": ((2**20 + 1).to_bytes(4), "over the limit"),
    "http": (b"GET / HTTP/1.1\r\n\r\n", "over the limit"),
    "empty": (framed(b""), "truncated"),
    "not messagepack": (framed(b"\xc1"), "cannot be read"),
    "not an array": (framed(b"\x80"), "Expected `array`"),
    "bytes after the array": (framed(b"\x90\x00"), "trailing"),
    "cut short": (framed(b"\x91\x92\x02"), "truncated"),
    "four billion messages": (framed(b"\xdd\xff\xff\xff\xff"), "truncated"),
    "deeply nested": (framed(b"\x91" * 4000 + b"\x00"), "cannot be read"),
    "deeply nested field": (framed(b"\x91\x93\x02\x00" + b"\x91" * 4000 + b"\x00"), "at most"),
    "unknown tag": (encoded([99]), "99"),
    "the server's tag": (encoded([41]), "41"),
    "unknown field": (encoded([2, 0, 0]), "at most"),
    "wrong type": (encoded([2, "one"]), "Expected `int`"),
    "negative count": (encoded([2, -1]), ">= 0"),
    "count beyond 63 bits": (encoded([2, 2**63]), "<="),
}


def mutated(rng: random.Random, data: bytes) -> bytes:
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 5])):
        place = rng.randrange(len(data) or 1)
        data[place : place + rng.choice([0, 1, 1, 1, 4])] = rng.choice(
            [rng.randbytes(1), rng.randbytes(1), b"", b"\xff" * 4, b"\xdd", b"\xdf", b"\xc7"]
        )
    return bytes(data)


def wild_records(seed, count, instrument=1):
    """Plausible orders, half of them with a few bytes overwritten."""
    rng = np.random.default_rng(seed)
    commands = records(
        count,
        action=rng.choice([0, 0, 0, 0, 1, 2, 3], count),
        id=rng.integers(0, 200, count),
        side=rng.integers(0, 2, count),
        price=rng.integers(95, 106, count),
        qty=rng.integers(1, 20, count),
        instrument=instrument,
    )
    raw = commands.view(np.uint8).reshape(count, COMMAND.itemsize)
    for _ in range(3):
        rows = rng.choice(count, count // 4)
        places = rng.choice([*range(64), *range(48, 60), 48, 48, 48], len(rows))
        raw[rows, places] = rng.integers(0, 256, len(rows)) >> rng.integers(0, 8, len(rows))
    return commands


def wild_message(rng: random.Random, kind, request=0):
    """A message of the right shape, with values from the edges of each field's range."""

    def value(info):
        match info:
            case msgspec.inspect.UnionType(types=types):
                return value(rng.choice(types))
            case msgspec.inspect.IntType(ge=low, le=high):
                low, high = -(2**63) if low is None else low, high or 2**64 - 1
                return rng.choice([edge for edge in [*EDGES, *range(14)] if low <= edge <= high])
            case msgspec.inspect.BoolType():
                return rng.random() < 0.3
            case msgspec.inspect.StrType():
                return rng.choice(["", "operator", "a\nb", "\0", "é" * 256, "%s"])
            case msgspec.inspect.DictType():
                keys = ["tick", "lot", "min_price", "max_qty", "max_orders", "band_percent"]
                keys += ["auction_s", "reference_price", "symbol", "\n"]
                texts = ["", "0", "-1", "NaN", "sNaN", "inf", "1e999999999", "1e-999999999", "²"]
                texts += ["1e" + "9" * 30, "9" * 256, "0." + "0" * 200 + "1", "1e30", "0.5", "1_0"]
                settings = {"symbol": f"S{rng.getrandbits(40)}", "tick": "1", "lot": "1"}
                return settings | {key: rng.choice(texts) for key in rng.sample(keys, 2)}
        return None

    fields = _type_info(kind).fields
    return kind(*(request if each.name == "request" else value(each.type) for each in fields))


REQUESTS = [m.Add, m.Cancel, m.Modify, m.Reduce, m.CancelAll]
REQUESTS += [m.SetPhase, m.ManageAccount, m.AddInstrument]
