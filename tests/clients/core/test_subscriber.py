"""The feed's core and the local book, with no sockets."""

from decimal import Decimal

import pytest

from pricetime.clients import ClientError, Gap, LocalBook
from pricetime.clients.core.subscriber import MAX_UNREAD_EVENTS
from pricetime.engine.codes import Channel, Side
from pricetime.protocol import messages as wire
from tests.clients.core.wires import FeedWire


def trade(number):
    return wire.Trade(number, 1, 10025, 3, None, 0)


def level(seq, price, qty, side=Side.BUY):
    return wire.LevelUpdate(1, seq, side, price, qty, 0)


def order(seq, number, price, qty):
    return wire.OrderUpdate(1, seq, number, Side.SELL, price, qty, 0, 0)


def snapshot(channel, seq, *rows):
    return wire.BookStart(1, channel, seq), *rows, wire.BookReady(1, channel)


def follow(far, book, *messages):
    far.say(*messages)
    for event in far.unread():
        book.apply(event)


def test_trades_resume_where_they_stopped_even_if_none_had_come():
    far = FeedWire(next_trade=5)
    far.link.subscribe_trades(None)
    far.connect(next_trade=9)
    assert far.heard() == [wire.SubscribeTrades(5)]
    far.say(trade(5), trade(6))
    far.connect(next_trade=9)
    assert far.heard() == [wire.SubscribeTrades(7)]
    first, second = far.unread()
    assert (first.price, first.side, second.number) == (Decimal("100.25"), None, 6)


def test_missing_trades_are_never_passed_over_in_silence():
    far = FeedWire()
    far.link.subscribe_trades(1)
    far.say(wire.Gap(1, 40), trade(40))
    assert far.unread()[0] == Gap(1, 40)
    with pytest.raises(ClientError, match="trades from 41"):
        far.say(trade(42))


def test_another_venue_at_the_same_address_ends_the_feed():
    with pytest.raises(ClientError) as error:
        FeedWire().connect(1, venue=10)
    assert error.value.reason == "session_lost"


def test_a_full_feed_stops_reading_and_does_not_call_that_silence():
    far = FeedWire()
    far.link.subscribe_trades(1)
    far.say(*map(trade, range(1, MAX_UNREAD_EVENTS + 1)))
    assert not far.link.wants_data
    for _ in range(100):
        far.link.tick(far.link.due_s)
    assert len(far.unread()) == MAX_UNREAD_EVENTS
    assert far.link.wants_data


def test_a_book_is_stale_from_a_drop_until_its_new_snapshot():
    far, book = FeedWire(), LocalBook("DEMO")
    far.link.subscribe_book("DEMO", "depth")
    follow(far, book, *snapshot(Channel.DEPTH, 7, level(7, 100, 5), level(7, 300, 1, Side.SELL)))
    follow(far, book, level(8, 200, 2), level(9, 50, 1), level(10, 100, 0))
    assert (book.ready, book.seq) == (True, 10)
    assert (book.bids(), book.bids(1)) == ([(2, 2), (Decimal("0.5"), 1)], [(2, 2)])
    assert (book.asks(5), book.asks(0)) == ([(3, 1)], [])
    far.connect(1)
    follow(far, book)
    assert not book.ready
    assert far.heard() == [wire.SubscribeBook(1, Channel.DEPTH)]
    follow(far, book, *snapshot(Channel.DEPTH, 30, level(30, 400, 4)))
    assert (book.ready, book.bids(), book.asks()) == (True, [(4, 4)], [])


def test_an_order_book_keeps_queues_and_ignores_other_channels():
    far, book = FeedWire(), LocalBook("DEMO", "orders")
    follow(far, book, *snapshot(Channel.ORDERS, 1, order(1, 11, 200, 5), order(1, 12, 200, 6)))
    follow(far, book, *snapshot(Channel.DEPTH, 1), level(2, 1, 1))
    follow(far, book, order(2, 11, 200, 1), order(3, 13, 100, 2), order(4, 14, 300, 1))
    follow(far, book, order(5, 14, 300, 0))
    assert book.orders("sell") == [(13, 1, 2), (11, 2, 1), (12, 2, 6)]
    assert (book.asks(), book.bids()) == ([(1, 2), (2, 7)], [])


def test_a_book_notices_a_skipped_update():
    far, book = FeedWire(), LocalBook("DEMO")
    with pytest.raises(ClientError, match="update 9 came for 8"):
        follow(far, book, *snapshot(Channel.DEPTH, 7), level(9, 100, 1))
    assert not book.ready


def test_a_venue_that_has_forgotten_a_trade_ends_the_feed():
    far = FeedWire()
    far.link.subscribe_trades(1)
    far.say(trade(1), trade(2))
    with pytest.raises(ClientError, match="does not have trade 2"):
        far.connect(2)
