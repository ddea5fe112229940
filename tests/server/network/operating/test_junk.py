"""Whatever an operator sends, a refusal changes nothing and the journal rebuilds the rest."""

import random
from typing import get_args

import msgspec

from pricetime.config.money import AssetConfig
from pricetime.config.schema import AccountConfig, InstrumentConfig
from pricetime.engine.kernel import digest
from pricetime.protocol import operating as m
from pricetime.protocol.tokens import hash_token
from tests.server.network.operating.office import BOOK, Office

NAMES = ["X", "Y", "USD", "a", "b", "(fees)", "", "=1", "é", "e\u0301"]
VALUES = [
    *("1", "1", "2", "10", "0.5", "0", "-1", "", "unlimited", "true", "carry", "X", "USD"),
    *("1e27", "1e40", "1e-40", "1e999999999", "9" * 256, "nan", "inf", "\0", hash_token("t")),
]
TABLES = {"Asset": AssetConfig, "Account": AccountConfig, "Instrument": InstrumentConfig}
KINDS = [kind for kind in get_args(m.OperatorRequest) if kind.__module__ == m.__name__]


def settings(kind, draw):
    table = next(table for word, table in TABLES.items() if word in kind.__name__)
    keys = [
        *table.__struct_fields__,
        "credit.X",
        "opening.USD",
        "max_balance.USD",
        "lot.X",
        ".",
        "",
    ]
    needed = {m.AddAsset: {"unit": "0.5"}, m.ListInstrument: {"tick": "1", "lot": "1"}}.get(
        kind, {}
    )
    if table is InstrumentConfig and draw.random() < 0.3:
        needed |= {"base": "X", "quote": "USD"}
    return needed | {draw.choice(keys): draw.choice(VALUES) for _ in range(draw.randrange(3))}


def request(draw):
    kind = draw.choice(KINDS)
    makers = {
        "settings": lambda: settings(kind, draw),
        "token_hashes": lambda: {name: hash_token(name) for name in draw.sample(NAMES, 2)},
        "halted": lambda: draw.random() < 0.5,
        "id": lambda: draw.choice([0, 1, 7, 2**64 - 1]),
        "amount": lambda: draw.choice(VALUES),
        "price": lambda: draw.choice(VALUES),
    }
    name = lambda: draw.choice(NAMES)  # noqa: E731
    return kind, *(makers.get(field, name)() for field in kind.__struct_fields__[1:])


def test_random_requests():
    granted = set()
    for seed in range(3):
        draw, office = random.Random(seed), Office(BOOK)
        office.admits("operator")
        for _ in range(500):
            before, asked = msgspec.msgpack.encode(office.directory.names), request(draw)
            if office.ask(*asked) is None:
                granted.add(asked[0])
            else:
                assert msgspec.msgpack.encode(office.directory.names) == before, asked
        state = office.directory.names, digest(office.market)
        office.restart()
        assert (office.directory.names, digest(office.market)) == state
    assert granted == set(KINDS)
