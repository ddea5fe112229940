"""The compiled encoder against msgspec, on values at every width that MessagePack has."""

import msgspec
import numpy as np
import pytest

from pricetime.engine import REPORT
from pricetime.engine.codes import Channel, Detail
from pricetime.engine.controls import NO_PRICE, Kind, Notice
from pricetime.protocol import messages as m
from pricetime.server.publishing.encoder import Encoder
from tests.server.wire import as_reports

COUNTS = [0, 1, 127, 128, 255, 256, 65_536, 2**32 - 1, 2**32, 2**63 - 1]


def random_rows(count, **choices):
    rng, rows = np.random.default_rng(count), np.zeros(count, REPORT)
    choices = {
        "id": [*COUNTS, 2**63, 2**64 - 1],
        "price": [*COUNTS, -1, -33, -(2**31) - 1, NO_PRICE],
        **dict.fromkeys(["qty", "leaves", "trade", "time_ns"], COUNTS),
        "request": [*COUNTS[:-1], 2**56 - 1],
        **dict.fromkeys(["account", "instrument"], (1, 127, 128, 16_383)),
        **dict.fromkeys(["event", "detail"], (0, 2, 46, 255)),
        **dict.fromkeys(["side", "order_type"], (0, 1)),
    } | choices
    for name, values in choices.items():
        rows[name] = rng.choice(np.array(values, REPORT[name]), count)
    return rows


def each(rows):
    return [dict(zip(REPORT.names, row, strict=True)) for row in rows.tolist()]


def assert_encodes(data, messages):
    """Untyped too, since a typed decoder would pass over a field too many."""
    assert int.from_bytes(data[:4]) == len(data) - 4
    assert msgspec.msgpack.decode(data[4:], type=list[m.FromOrderPort | m.FromFeedPort]) == messages
    plain = msgspec.msgpack.decode(msgspec.msgpack.encode(messages))
    for message in plain:
        if message[0] == m.Report.__struct_config__.tag and message[-1] is None:
            message.pop()  # no fee
    assert msgspec.msgpack.decode(data[4:]) == plain


@pytest.mark.parametrize("count", [0, 1, 1024])
@pytest.mark.parametrize(("seq", "done"), [(1, 0), (2**32 - 5, 2**62)])
def test_reports_single_and_packed(count, seq, done):
    rows, end = random_rows(count), [m.Done(done)] if done else []
    assert_encodes(Encoder().reports(rows, seq, done, 0), as_reports(rows, seq) + end)
    packed = b"".join(Encoder().packed(rows, seq, done))
    assert_encodes(packed, [m.PackedReports(seq, rows.tobytes()), *end])


def test_one_encoder_serves_frames_that_grow_and_shrink():
    encoder, frames = Encoder(), []
    for count in (1, 1024, 3, 5000):
        frames.append((encoder.reports(random_rows(count), 1, 0, 0), random_rows(count)))
    for data, rows in frames:
        assert_encodes(data, as_reports(rows, 1))


def test_trades_show_no_account_and_no_id():
    rows = random_rows(500, detail=[Detail.TAKER, Detail.AUCTION])
    trades = [
        m.Trade(r["trade"], r["instrument"], r["price"], r["qty"], side, r["time_ns"])
        for r in each(rows)
        for side in [r["side"] if r["detail"] == Detail.TAKER else None]
    ]
    assert_encodes(Encoder().trades(rows), trades)


def test_open_orders():
    rows = random_rows(500, order_type=range(64), detail=[0x00, 0x03, 0x40, 0x23])
    orders = [
        m.OpenOrder(
            id=r["id"],
            instrument=r["instrument"],
            side=r["side"],
            price=None if r["order_type"] & Kind.MARKET else r["price"],
            leaves=r["leaves"],
            filled=r["qty"],
            tif=r["detail"] % 16,
            post_only=bool(r["order_type"] & Kind.POST_ONLY),
            stp=r["detail"] // 16,
            display=r["request"] if r["order_type"] & Kind.ICEBERG else None,
            stop=r["trade"] if r["order_type"] & Kind.STOP else None,
            trigger=1 if r["order_type"] & Kind.QUOTE else 0,
            expire_ns=r["time_ns"],
        )
        for r in each(rows)
    ]
    assert_encodes(Encoder().open_orders(rows), orders)


def update(r, channel):
    start, time_ns = (r["instrument"], r["request"]), r["time_ns"]
    match r["event"], channel:
        case Notice.STATUS | Notice.SHOW_END, _:
            price = None if r["price"] == NO_PRICE else r["price"]
            coming = r["order_type"] if r["trade"] else None, r["trade"]
            return m.Status(
                r["instrument"], r["detail"], price, r["qty"], r["leaves"], time_ns, *coming
            )
        case Notice.QUOTE | Notice.ANSWER, Channel.QUOTES:
            bid, ask = r["price"] if r["qty"] else None, r["trade"] if r["leaves"] else None
            return m.Quote(*start, bid, r["qty"], ask, r["leaves"], time_ns)
        case Notice.ORDER | Notice.ANSWER, Channel.DEPTH:
            return m.LevelUpdate(*start, r["side"], r["price"], r["leaves"], time_ns)
        case Notice.ORDER | Notice.ANSWER, Channel.ORDERS:
            order = r["id"], r["side"], r["price"], r["qty"], r["trade"]
            return m.OrderUpdate(*start, *order, time_ns)
    return None


@pytest.mark.parametrize("channel", Channel)
def test_each_channel_gets_its_own_updates(channel):
    events = [Notice.ORDER, Notice.QUOTE, Notice.STATUS, Notice.ANSWER, Notice.SHOW_END]
    rows = random_rows(500, event=events)
    updates = [message for r in each(rows) if (message := update(r, channel))]
    assert_encodes(Encoder().updates(rows, channel), updates)


def test_rows_of_no_concern_to_a_channel_make_no_frame():
    assert Encoder().updates(random_rows(9, event=[Notice.ORDER]), Channel.QUOTES) == b""
