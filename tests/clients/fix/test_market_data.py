import random

from pricetime.clients import Client
from tests.clients.fix.peers import BUY, SELL


def ask(peer, id, symbols, how=1, depth=0, kinds="01", more="265=1"):
    entries = "|".join(f"269={kind}" for kind in kinds)
    names = "|".join(f"55={symbol}" for symbol in symbols)
    fields = f"262={id}|263={how}|264={depth}|{more}|267={len(kinds)}|{entries}"
    peer.send("V", f"{fields}|146={len(symbols)}|{names}")


def follow(book, message):
    """Applies a snapshot or an increment, which must fit the book."""
    entries = []
    for tag, value in message.pairs:
        if tag == (269 if message[35] == "W" else 279):
            entries.append({})
        if entries:
            entries[-1][tag] = value
    if message[35] == "W":
        book.clear()
    for entry in entries:
        key, action = (entry[269], float(entry[270])), entry.get(279, "0")
        assert (book.pop(key, None) is None) == (action == "0")
        if action != "2":
            book[key] = int(entry[271])


def test_increments_lead_every_view_to_the_venue_s_book(maker, symbol, fix_venue, new_account):
    views = {"all": (0, "265=1"), "top": (2, "265=1"), "full": (3, "265=0")}
    books, draw = {id: {} for id in views}, random.Random(1)
    for id, (depth, more) in views.items():
        ask(maker, id, [symbol], depth=depth, more=more)
        maker.expect(f"35=W|262={id}|55={symbol}|268=0")
    with Client(fix_venue.address, account=new_account()) as native:
        for _ in range(8):
            for _ in range(15):
                draw.choice([native.buy, native.sell])(
                    symbol, draw.randint(1, 9), draw.randint(90, 110)
                )
            wanted = {}
            for id, (levels, _) in views.items():
                depth = native.depth(symbol, levels or 100)
                sides = ("0", depth.bids), ("1", depth.asks)
                wanted[id] = {(side, float(p)): int(q) for side, each in sides for p, q in each}
            while books != wanted:
                message = maker.receive()
                assert message[35] == ("W" if message[262] == "full" else "X")
                follow(books[message[262]], message)


def test_every_trade_comes_until_the_client_unsubscribes(maker, taker, symbol, log_on, gateway):
    watcher = log_on(gateway)
    maker.rest(symbol, SELL, 9, 100)
    ask(watcher, "tape", [symbol], kinds="2")
    watcher.expect("35=W|268=0")
    for qty in 1, 2:
        trade = taker.hit(symbol, BUY, qty, 100)[527]
        watcher.expect(f"35=X|279=0|269=2|278={trade}|55={symbol}|270=100.00|271={qty}")
    ask(watcher, "tape", [symbol], how=2)
    watcher.expect_nothing()
    taker.hit(symbol, BUY, 1, 100)
    for _ in range(2):  # a snapshot's id is free again once it has come
        ask(watcher, "once", [symbol, "B119"], how=0, kinds="0")
        assert {watcher.expect("35=W|268=0")[55] for _ in range(2)} == {symbol, "B119"}
    watcher.expect_nothing()


def test_a_request_that_cannot_be_met_is_rejected_with_its_reason(maker, symbol):
    ask(maker, "used", [symbol])
    maker.expect("35=W")
    for id, options, reason in [
        ("used", {}, 1),
        ("a", {"symbols": [symbol, "NOTHING"]}, 0),
        ("b", {"symbols": range(1000)}, 2),
        ("c", {"depth": 1001}, 5),
        ("d", {"more": "266=N"}, 7),
        ("e", {"kinds": "04"}, 8),
        ("f", {"how": 2}, ""),
    ]:
        ask(maker, id, **{"symbols": [symbol]} | options)
        maker.expect(f"35=Y|262={id}|281={reason}")
    maker.expect_nothing()


def test_the_instruments_are_listed_in_fragments(maker, fix_venue):
    maker.send("x", "320=all|559=4")
    parts = maker.expect("35=y|320=all|560=0|893=N"), maker.expect("35=y|893=Y")
    with Client(fix_venue.address, account=maker.account) as native:
        assert parts[0].every(55) + parts[1].every(55) == list(native.instruments)
    for which, answer in [
        ("0|55=ACME", "560=0|146=1|55=ACME|561=1|58=tick 0.05"),
        ("0|55=NOTHING", "560=2|146="),
        ("2", "560=1"),
    ]:
        maker.send("x", f"320=some|559={which}")
        maker.expect(f"35=y|{answer}")
