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
    from pricetime.engine.codes import Channel, Detail
    from pricetime.engine.controls import NO_PRICE, Kind, Notice
    from pricetime.engine.native import PyBytes_FromStringAndSize, address_of, store_big_endian
    from pricetime.engine.records import Report


def _tag(message: type[messages.ServerMessage]) -> int:
    return int(message.__struct_config__.tag or 0)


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


class Encoder:
    """Each public method takes a `REPORT` array and returns one whole frame."""

    messages: int

    def __init__(self) -> None:
        self.buffer = bytearray()

    def reports(self, array: Records, seq: int, done: int) -> bytes:
        rows = cython.cast("Report*", address_of(array))
        out = self._begin(len(array))
        for place in range(len(array)):
            row = rows + place
            out = self._message(out, REPORT_TAG, 12)
            out = _unsigned(_unsigned(out, seq + place), row.request)
            out = _unsigned(_unsigned(out, row.event), row.detail)
            out = _unsigned(_unsigned(_unsigned(out, row.id), row.instrument), row.side)
            out = _optional(out, row.price, not row.order_type)
            out = _unsigned(_unsigned(out, row.qty), row.leaves)
            out = _unsigned(_unsigned(out, row.trade), row.time_ns)
        return self._finish(self._done(out, done))

    def packed(self, array: Records, seq: int, done: int) -> list[Any]:
        """In parts, so that the rows need not be copied here."""
        size = len(array) * cython.sizeof(Report)
        out = self._message(self._begin(0), PACKED_TAG, 2)
        out = _big_endian(_unsigned(out, seq), 0xC6, size, 4)
        around = self._finish(self._done(out, done), size)
        return [around[: out - self.start], array, around[out - self.start :]]

    def open_orders(self, array: Records) -> bytes:
        rows = cython.cast("Report*", address_of(array))
        out = self._begin(len(array))
        for place in range(len(array)):
            row = rows + place
            kind = row.order_type
            out = self._message(out, OPEN_ORDER_TAG, 13)
            out = _unsigned(_unsigned(_unsigned(out, row.id), row.instrument), row.side)
            out = _optional(out, row.price, not kind & Kind.MARKET)
            out = _unsigned(_unsigned(_unsigned(out, row.leaves), row.qty), row.detail & 15)
            out[0] = 0xC3 if kind & Kind.POST_ONLY else 0xC2
            out = _unsigned(out + 1, row.detail >> 4)
            out = _optional(out, row.request, kind & Kind.ICEBERG != 0)
            out = _optional(out, row.trade, kind & Kind.STOP != 0)
            out = _unsigned(_unsigned(out, kind & Kind.QUOTE != 0), row.time_ns)
        return self._finish(out)

    def trades(self, array: Records) -> bytes:
        rows = cython.cast("Report*", address_of(array))
        out = self._begin(len(array))
        for place in range(len(array)):
            row = rows + place
            out = self._message(out, TRADE_TAG, 6)
            out = _unsigned(_unsigned(out, row.trade), row.instrument)
            out = _unsigned(_signed(out, row.price), row.qty)
            out = _unsigned(_optional(out, row.side, row.detail == Detail.TAKER), row.time_ns)
        return self._finish(out)

    def updates(self, array: Records, channel: int) -> bytes:
        """The rows that concern one channel; empty if none does."""
        rows = cython.cast("Report*", address_of(array))
        out = self._begin(len(array))
        for place in range(len(array)):
            out = self._update(out, rows + place, channel)
        return self._finish(out) if self.messages else b""

    def _update(self, out: Any, row: Report, channel: int) -> Any:
        if row.event in (Notice.STATUS, Notice.SHOW_END):
            out = _unsigned(
                _unsigned(self._message(out, STATUS_TAG, 6), row.instrument), row.detail
            )
            out = _optional(out, row.price, row.price != NO_PRICE)
            out = _unsigned(_unsigned(out, row.qty), row.leaves)
        elif row.event == (Notice.ORDER if channel == Channel.QUOTES else Notice.QUOTE):
            return out
        elif channel == Channel.QUOTES:
            out = _unsigned(
                _unsigned(self._message(out, QUOTE_TAG, 7), row.instrument), row.request
            )
            out = _unsigned(_optional(out, row.price, row.qty != 0), row.qty)
            out = _unsigned(_optional(out, row.trade, row.leaves != 0), row.leaves)
        elif channel == Channel.DEPTH:
            out = _unsigned(
                _unsigned(self._message(out, LEVEL_TAG, 6), row.instrument), row.request
            )
            out = _unsigned(_signed(_unsigned(out, row.side), row.price), row.leaves)
        else:
            out = _unsigned(
                _unsigned(self._message(out, ORDER_TAG, 8), row.instrument), row.request
            )
            out = _signed(_unsigned(_unsigned(out, row.id), row.side), row.price)
            out = _unsigned(_unsigned(out, row.qty), row.trade)
        return _unsigned(out, row.time_ns)

    def _begin(self, rows: int) -> Any:
        """No message is longer than 128 bytes. The frame's length and count are written last."""
        if len(self.buffer) < 128 * (rows + 2):
            self.buffer = bytearray(128 * (rows + 2))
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
