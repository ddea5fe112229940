"""Writes the frequent messages as MessagePack straight from records.

Building a struct for each and encoding it with msgspec gives the same messages, but costs several
times as much, all of it under the GIL that the network thread needs.
"""

from __future__ import annotations

from typing import Any

import cython

from pricetime.engine.records import Records
from pricetime.protocol import messages

if not cython.compiled:
    from pricetime.engine.codes import Channel, Detail, Event
    from pricetime.engine.controls import NO_PRICE, Kind, Notice
    from pricetime.engine.native import (
        PyBytes_FromStringAndSize,
        address_of,
        memcpy,
        store_big_endian,
    )
    from pricetime.engine.records import Report
    from pricetime.server.state.reports import connection_of, untagged
    from pricetime.server.system import size_of

Rows = Records | memoryview | bytes


def _tag(message: type[messages.ServerMessage]) -> int:
    return int(message.__struct_config__.tag or 0)


MAX_TEXT_BYTES = 126
REPORT_TAG = _tag(messages.Report)
PACKED_TAG = _tag(messages.PackedReports)
DONE_TAG = _tag(messages.Done)
OPEN_ORDER_TAG = _tag(messages.OpenOrder)
TRADE_TAG = _tag(messages.Trade)
QUOTE_TAG = _tag(messages.Quote)
LEVEL_TAG = _tag(messages.LevelUpdate)
ORDER_TAG = _tag(messages.OrderUpdate)
STATUS_TAG = _tag(messages.Status)


def _big_endian(out: Any, marker: int, value: int, size: int) -> Any:
    """Always stores eight bytes, of which `size` count."""
    out[0] = marker
    store_big_endian(out + 1, value << (64 - 8 * size))
    return out + 1 + size


def _unsigned(out: Any, value: int) -> Any:
    if value < 128:
        out[0] = value
        return out + 1
    return _big_endian(out, 0xCF, value, 8) if value >> 32 else _big_endian(out, 0xCE, value, 4)


def _signed(out: Any, value: int) -> Any:
    return _unsigned(out, value) if value >= 0 else _big_endian(out, 0xD3, value, 8)


def _optional(out: Any, value: int, given: bool) -> Any:
    if given:
        return _signed(out, value)
    out[0] = 0xC0
    return out + 1


def _text(out: Any, text: bytes) -> Any:
    if len(text) > MAX_TEXT_BYTES:
        raise ValueError("an amount is longer than any can be")
    out[0], out[1] = 0xD9, len(text)
    memcpy(out + 2, cython.cast("char*", text), len(text))
    return out + 2 + len(text)


def _count(rows: Rows) -> int:
    return size_of(rows, False) // cython.sizeof(Report)


def _own(request: int, connection: int) -> int:
    """Another connection's request number would mean nothing to this one."""
    return untagged(request) if connection_of(request) == connection else 0


class Encoder:
    """Each public method takes `REPORT` rows and returns one whole frame."""

    messages: int

    def __init__(self) -> None:
        self.buffer = bytearray()

    def reports(
        self, array: Rows, seq: int, done: int, connection: int, fees: dict[int, str] | None = None
    ) -> bytes:
        rows = cython.cast("Report*", address_of(array))
        out = self._begin(_count(array))
        for place in range(_count(array)):
            row = rows + place
            fee = fees.get(seq + place) if fees and row.event == Event.FILL else None
            out = self._message(out, REPORT_TAG, 12 if fee is None else 13)
            out = _unsigned(_unsigned(out, seq + place), _own(row.request, connection))
            out = _unsigned(_unsigned(out, row.event), row.detail)
            out = _unsigned(_unsigned(_unsigned(out, row.id), row.instrument), row.side)
            out = _optional(out, row.price, not row.order_type)
            out = _unsigned(_unsigned(out, row.qty), row.leaves)
            out = _unsigned(_unsigned(out, row.trade), row.time_ns)
            if fee is not None:
                out = _text(out, fee.encode())
        return self._finish(self._done(out, done))

    def packed(self, array: Rows, seq: int, done: int, fees: bytes = b"") -> list[Any]:
        """In parts, so that the rows need not be copied here. `fees` is a message, or empty."""
        size = _count(array) * cython.sizeof(Report)
        out = self._message(self._begin(0), PACKED_TAG, 2)
        out = _big_endian(_unsigned(out, seq), 0xC6, size, 4)
        self.messages += len(fees) > 0
        around = self._finish(self._done(out, done), size + len(fees))
        return [around[: out - self.start], array, fees + around[out - self.start :]]

    def as_seen_by(self, array: Rows, connection: int) -> memoryview:
        seen = memoryview(bytearray(array))
        rows = cython.cast("Report*", address_of(seen))
        for place in range(_count(seen)):
            rows[place].request = _own(rows[place].request, connection)
        return seen

    def open_orders(self, array: Rows) -> bytes:
        rows = cython.cast("OpenOrderRow*", address_of(array))
        out = self._begin(_count(array))
        for place in range(_count(array)):
            order = rows + place
            out = self._message(out, OPEN_ORDER_TAG, 13)
            out = _unsigned(_unsigned(_unsigned(out, order.id), order.instrument), order.side)
            out = _optional(out, order.price, not order.kind & Kind.MARKET)
            out = _unsigned(_unsigned(out, order.leaves), order.filled)
            out = _unsigned(out, order.tif_and_stp & 15)
            out[0] = 0xC3 if order.kind & Kind.POST_ONLY else 0xC2
            out = _unsigned(out + 1, order.tif_and_stp >> 4)
            out = _optional(out, order.display, order.kind & Kind.ICEBERG != 0)
            out = _optional(out, order.stop, order.kind & Kind.STOP != 0)
            out = _unsigned(_unsigned(out, order.kind & Kind.QUOTE != 0), order.expire_ns)
        return self._finish(out)

    def trades(self, array: Rows) -> bytes:
        rows = cython.cast("Report*", address_of(array))
        out = self._begin(_count(array))
        for place in range(_count(array)):
            row = rows + place
            out = self._message(out, TRADE_TAG, 6)
            out = _unsigned(_unsigned(out, row.trade), row.instrument)
            out = _unsigned(_signed(out, row.price), row.qty)
            out = _unsigned(_optional(out, row.side, row.detail == Detail.TAKER), row.time_ns)
        return self._finish(out)

    def updates(self, array: Rows, channel: int) -> bytes:
        """The rows that concern one channel; empty if none does."""
        rows = cython.cast("Report*", address_of(array))
        out = self._begin(_count(array))
        for place in range(_count(array)):
            out = self._update(out, rows + place, channel)
        return self._finish(out) if self.messages else b""

    def _update(self, out: Any, row: Report, channel: int) -> Any:
        if row.event in (Notice.STATUS, Notice.SHOW_END):
            status = cython.cast("StatusNotice*", row)
            out = _unsigned(self._message(out, STATUS_TAG, 8), status.instrument)
            out = _unsigned(out, status.phase)
            out = _optional(out, status.indicative_price, status.indicative_price != NO_PRICE)
            out = _unsigned(_unsigned(out, status.indicative_qty), status.auction_end_ns)
            out = _optional(_unsigned(out, status.time_ns), status.next_phase, status.next_ns != 0)
            return _unsigned(out, status.next_ns)
        if row.event == (Notice.ORDER if channel == Channel.QUOTES else Notice.QUOTE):
            return out
        order = cython.cast("OrderNotice*", row)
        if channel == Channel.QUOTES:
            quote = cython.cast("QuoteNotice*", row)
            out = _unsigned(self._message(out, QUOTE_TAG, 7), quote.instrument)
            out = _optional(_unsigned(out, quote.seq), quote.bid, quote.bid_qty != 0)
            out = _optional(_unsigned(out, quote.bid_qty), quote.ask, quote.ask_qty != 0)
            out = _unsigned(out, quote.ask_qty)
        elif channel == Channel.DEPTH:
            out = _unsigned(self._message(out, LEVEL_TAG, 6), order.instrument)
            out = _signed(_unsigned(_unsigned(out, order.seq), order.side), order.price)
            out = _unsigned(out, order.level_shown)
        else:
            out = _unsigned(self._message(out, ORDER_TAG, 8), order.instrument)
            out = _unsigned(_unsigned(_unsigned(out, order.seq), order.number), order.side)
            out = _unsigned(_unsigned(_signed(out, order.price), order.shown), order.trade)
        return _unsigned(out, row.time_ns)

    def _begin(self, rows: int) -> Any:
        """No message is longer than 256 bytes. The frame's length and count are written last."""
        if len(self.buffer) < 256 * (rows + 2):
            self.buffer = bytearray(256 * (rows + 2))
            self.start = cython.cast("uint8_t*", address_of(self.buffer))
        self.messages = 0
        return self.start + 9

    def _message(self, out: Any, tag: int, fields: int) -> Any:
        self.messages += 1
        out[0], out[1] = 0x90 + 1 + fields, tag
        return out + 2

    def _done(self, out: Any, request: int) -> Any:
        return _unsigned(self._message(out, DONE_TAG, 1), request) if request else out

    def _finish(self, out: Any, left_out: int = 0) -> bytes:
        size = out - self.start
        for place in range(4):
            self.start[place] = (size + left_out - 4) >> (24 - 8 * place)
            self.start[5 + place] = self.messages >> (24 - 8 * place)
        self.start[4] = 0xDD
        return PyBytes_FromStringAndSize(cython.cast("char*", self.start), size)
