"""Through a real gateway and venue. QuickFIX validates every message that comes."""

import random
import time
from collections import Counter
from itertools import takewhile

import pytest

from pricetime.clients import Client
from tests.clients.fix.engines import Initiator
from tests.clients.fix.peers import BUY, SELL, utc


def replace(peer, former, symbol, side, qty, price, more=""):
    return peer.request("G", f"41={former}|55={symbol}|54={side}|38={qty}|40=2|44={price}{more}")


def test_quickfix_trades_with_the_settings_in_the_manual(gateway, maker, symbol, token, tmp_path):
    maker.rest(symbol, SELL, 3, 100)
    with Initiator(tmp_path, gateway.port, "guarded", token) as engine:
        assert engine.online.wait(30)
        groups = {"_267": "269=0|269=1", "_146": f"55={symbol}"}
        engine.send("V", "262=book|263=0|264=0", **groups)
        engine.expect("35=W|262=book|269=1|270=100.00|271=3")
        engine.send("D", f"11=a|55={symbol}|54=1|38=5|40=2|44=100")
        engine.expect("35=8|11=a|150=0|59=0")
        engine.expect("11=a|150=F|39=1|32=3|31=100.00|14=3|151=2")
        engine.send("G", f"11=b|41=a|55={symbol}|54=1|38=9|40=2|44=99")
        engine.expect("11=b|41=a|150=5|38=9|151=6")
        engine.send("F", f"11=c|41=b|55={symbol}|54=1")
        engine.expect("11=c|41=b|150=4|39=4|14=3|151=0")


def test_each_fill_is_reported_with_the_order_s_totals(maker, taker, symbol):
    near, far = maker.rest(symbol, SELL, 2, 100, "1=desk 7"), maker.rest(symbol, SELL, 5, "100.05")
    name = taker.request("D", f"55={symbol}|54=1|38=3|40=1|44=0")
    reports = [
        taker.expect(f"11={name}|150=0|40=1|44="),
        taker.expect("150=F|39=1|32=2|31=100.00|14=2|151=1|6=100.00|851=2|12="),
        taker.expect("150=F|39=2|32=1|31=100.05|14=3|151=0|6=100.0166666667"),
        maker.expect(f"11={near}|1=desk 7|150=F|39=2|851=1"),
        maker.expect(f"11={far}|150=F|39=1|14=1|151=4"),
    ]
    assert len({report[17] for report in reports}) == 5
    assert reports[1][527] == reports[3][527]


def test_a_fill_s_fee_is_its_commission(maker, taker):
    maker.rest("ACME", SELL, 10, 100)
    taker.hit("ACME", BUY, 4, 100).must("12=0.2000|13=3")
    maker.expect("150=F|12=-0.0400|13=3")
    maker.order("ACME", SELL, 500, 100)
    maker.expect("150=8|103=3|58=no_funds")


def test_every_time_in_force_does_as_it_says(maker, taker, symbol, fix_venue):
    maker.rest(symbol, SELL, 3, 100)
    taker.rest(symbol, BUY, 5, 100, "59=4")
    taker.expect("150=4|14=0|58=killed")
    taker.rest(symbol, BUY, 5, 100, "59=3")
    taker.expect("150=F|151=2")
    taker.expect("150=4|39=4|14=3|151=0|58=unfilled")
    soon_s = time.time() + 0.5
    taker.rest(symbol, BUY, 1, 90, f"59=6|126={utc(soon_s)}.{int(soon_s % 1 * 1000):03}")
    taker.expect("150=C|39=C")
    name = taker.order(symbol, BUY, 1, 90, "59=6|432=20991231")
    taker.expect("150=0|126=21000101-00:00:00.000")
    replace(taker, name, symbol, BUY, 1, 91)
    taker.expect("150=5|59=6|126=21000101-00:00:00.000")
    taker.request("D", f"55={symbol}|54=1|38=1|40=2|44=80")
    id = int(taker.expect("150=0|59=0")[37])
    with Client(fix_venue.address, account=taker.account) as native:
        assert native.order(id).order.tif == "day"


def test_post_only_and_icebergs_reach_the_venue(maker, taker, symbol):
    maker.rest(symbol, SELL, 5, 100, "111=2|18=6")
    taker.order(symbol, BUY, 1, 100, "18=6")
    taker.expect("150=8|39=8|58=would_cross")
    taker.rest(symbol, BUY, 3, 100)
    maker.expect("32=2|111=2|18=6")
    maker.expect("32=1|151=2")


def test_a_stop_can_be_moved_until_it_fires(maker, taker, symbol):
    stop = f"55={symbol}|54=1|38=2|40=4|59=1"
    name = taker.request("D", f"{stop}|44=90|99=105")
    taker.expect("150=0|40=4|99=105")
    name = taker.request("G", f"41={name}|{stop}|44=90|99=100")
    taker.expect("150=5|99=100")
    maker.rest(symbol, SELL, 1, 100)
    taker.hit(symbol, BUY, 1, 100)
    taker.expect(f"11={name}|150=D|39=0|58=triggered")
    taker.request("G", f"41={name}|{stop}|44=90|99=101")
    taker.expect("35=9|434=2|102=99")
    taker.request("G", f"41={name}|{stop}|44=91|99=100")
    taker.expect("150=5|44=91.00")


def test_a_replacement_counts_what_has_filled(maker, taker, symbol):
    name = maker.rest(symbol, SELL, 10, 100)
    taker.hit(symbol, BUY, 4, 100)
    maker.expect("14=4")
    first = replace(maker, name, symbol, SELL, 12, 101)
    second = replace(maker, first, symbol, SELL, 8, 101)  # before the first is answered
    maker.expect(f"11={first}|41={name}|150=5|39=1|38=12|151=8")
    maker.expect(f"11={second}|41={first}|150=5|38=8|14=4|151=4|44=101.00")
    replace(maker, name, symbol, SELL, 9, 101)
    maker.expect(f"35=9|41={name}|39=1|102=99")
    last = replace(maker, second, symbol, SELL, 4, 102)
    maker.expect(f"11={last}|41={second}|150=5|39=2|38=4|14=4|151=0")
    replace(maker, maker.rest(symbol, SELL, 1, 100), symbol, SELL, 0, 100)
    maker.expect("150=4|39=4|14=0|151=0")


def test_only_lowering_the_quantity_keeps_the_place_in_the_queue(maker, taker, symbol):
    first, second = maker.rest(symbol, SELL, 5, 100), maker.rest(symbol, SELL, 5, 100)
    for qty, is_ahead in (4, True), (6, False):
        first = replace(maker, first, symbol, SELL, qty, "100.0")
        maker.expect(f"150=5|38={qty}")
        taker.hit(symbol, BUY, 1, 100)
        maker.expect(f"150=F|11={first if is_ahead else second}")


def test_a_change_that_cannot_be_made_is_rejected_and_the_order_stays(maker, taker, symbol):
    name = maker.rest(symbol, SELL, 2, 100)
    for terms in (2, "100.01"), (2, -1), (2, 100, "|59=0"), (2, 100, "|110=1"), (-1, 100):
        replace(maker, name, symbol, SELL, *terms)
        maker.expect(f"35=9|41={name}|39=0|434=2|102=99")
    maker.request("F", f"41={name}|55={symbol}|54=1")
    maker.expect("35=9|434=1|102=99")
    maker.request("F", f"41=never|55={symbol}|54=2")
    maker.expect("35=9|37=NONE|39=8|102=1")
    maker.send("F", f"11={name}|41={name}|55={symbol}|54=2|60={utc()}")
    maker.expect("35=9|102=6")
    taker.hit(symbol, BUY, 2, 100)
    maker.expect(f"11={name}|39=2")
    maker.request("F", f"41={name}|55={symbol}|54=2")
    maker.expect("35=9|39=2|102=0")


def test_a_cancel_that_loses_the_race_is_too_late(maker, symbol):
    order = maker.encode("D", f"11=a|55={symbol}|54=1|38=1|40=2|44=1|59=3|60={utc()}")
    maker.socket.sendall(order + maker.encode("F", f"11=b|41=a|55={symbol}|54=1|60={utc()}"))
    for fields in "150=0", "11=a|150=4", "35=9|11=b|39=4|102=0":
        maker.expect(fields)


def test_an_order_that_the_venue_cannot_take_is_rejected_with_its_cause(maker, symbol):
    for terms, reason, cause in [
        ("54=1|38=1|40=2|44=1.01", 99, "not a multiple of the tick"),
        ("54=1|38=0|40=2|44=1", 13, "bad_quantity"),
        (f"54=1|38={'9' * 250}|40=2|44=1", 99, "too many digits"),
        ("54=1|40=2|44=1", 13, "OrderQty"),
        ("54=1|38=1|40=2", 99, "Price"),
        ("54=1|38=1|40=3", 99, "StopPx"),
        ("54=8|38=1|40=1", 11, "Side"),
        ("54=1|38=1|40=P", 11, "OrdType"),
        ("54=1|38=1|40=1|59=2", 11, "TimeInForce"),
        ("54=1|38=1|40=1|18=G", 11, "ExecInst"),
        ("54=1|38=1|40=1|110=1", 11, "MinQty"),
        ("54=1|38=1|40=2|44=1|59=6", 99, "ExpireTime"),
        ("54=1|38=1|40=2|44=1|59=6|432=20990231", 99, "no day"),
        ("54=1|38=1|40=2|44=1|59=6|432=00010101", 4, "bad_expiry"),
    ]:
        name = maker.request("D", f"55={symbol}|{terms}")
        assert cause in maker.expect(f"35=8|11={name}|150=8|39=8|151=0|103={reason}")[58]
    maker.order("NOTHING", BUY, 1, 1)
    maker.expect("150=8|103=1|55=NOTHING")
    maker.request("D", "54=1|38=1|40=1")
    maker.expect("35=3|371=55|373=1")


@pytest.mark.parametrize(("tif", "status"), [(1, "0"), (3, "4")])
def test_a_repeated_clordid_never_makes_a_second_order(maker, symbol, tif, status):
    order = f"11=same|55={symbol}|54=1|38=1|40=2|44=1|59={tif}|60={utc()}"
    maker.socket.sendall(maker.encode("D", order) + maker.encode("D", order))
    maker.expect("150=8|39=A|151=1|103=6")
    id = maker.expect("150=0")[37]
    if status == "4":
        maker.expect("150=4")
    maker.send("D", order)
    maker.expect(f"150=8|39={status}|103=6")
    maker.send("D", f"97=Y|{order}")
    maker.expect(f"150=I|39={status}|37={id}")
    maker.expect_nothing()


def test_status_is_known_under_any_of_an_order_s_names(maker, symbol):
    first = maker.rest(symbol, BUY, 5, 100)
    second = maker.request("F", f"41={first}|55={symbol}|54=1")
    maker.expect("150=4")
    for name, status in (first, "39=4|38=5"), (second, "39=4|38=5"), ("never", "39=8|103=5"):
        maker.send("H", f"11={name}|55={symbol}|54=1|790=ask")
        maker.expect(f"150=I|17=0|11={name}|790=ask|{status}")


def test_a_mass_cancel_reports_each_order_and_then_their_count(maker, symbol):
    bid, ask = maker.rest(symbol, BUY, 1, 99), maker.rest(symbol, SELL, 1, 101)
    other = maker.rest("ACME", BUY, 1, 1)
    for scope, ended in (f"1|55={symbol}|54=2", [ask]), ("7", [other, bid]), ("7", []):
        name = maker.request("q", f"530={scope}")
        for order in ended:
            maker.expect(f"11={order}|150=4|58=mass")
        maker.expect(f"35=r|11={name}|531={scope[0]}|533={len(ended)}")
    for scope, reason in ("1|55=NOTHING", 1), ("1", 1), ("3", 0):
        maker.request("q", f"530={scope}")
        maker.expect(f"35=r|531=0|532={reason}")
    maker.send("q", f"11={name}|530=7|60={utc()}")
    maker.expect("35=r|531=0|532=0|58=this ClOrdID has been used before")


def test_every_answer_goes_back_to_the_third_party_that_asked(maker, taker, symbol):
    there, back = "115=firm|116=desk", "128=firm|129=desk"
    which = f"55={symbol}|54=2|60={utc()}"
    book = f"262=a|263=0|264=0|267=1|269=0|146=1|55={symbol}"
    for kind, fields, answer in [
        ("D", f"11=a|{which}|38=2|40=2|44=9", "150=0"),
        ("F", f"11=b|41=never|{which}", "35=9"),
        ("H", f"11=never|55={symbol}|54=1", "150=I"),
        ("q", f"11=c|530=7|54=1|60={utc()}", "35=r"),
        ("x", "320=a|559=2", "35=y"),
        ("V", book, "35=W"),
        ("V", f"{book}?", "35=Y"),
    ]:
        maker.send(kind, f"{there}|{fields}")
        maker.expect(f"{answer}|{back}")
    taker.hit(symbol, BUY, 1, 9)
    fill = maker.expect(f"150=F|{back}")
    maker.send("2", f"7={fill[34]}|16=0")
    maker.expect(f"150=F|43=Y|{back}")


def test_any_terms_get_valid_answers_that_add_up(maker, symbol):
    draw, names = random.Random(1), ["never"]
    odd = ["0", "-1", ".5", "1.", "-0", str(2**63), f"-{2**64}", "9" * 99, f"0.{'0' * 150}1"]

    def amount(*usual):
        return draw.choice(odd if draw.random() < 0.1 else usual)

    for _ in range(600):
        kind = draw.choices("DGFq", (10, 8, 2, 1))[0]
        fields = f"55={draw.choice([symbol] * 20 + ['?'])}|54={draw.choice('1111122228')}"
        if kind == "q":
            fields += f"|530={draw.choice('137')}"
        if kind in "FG":
            fields += f"|41={draw.choice(names[-4:])}"
        if kind in "DG":
            fields += f"|38={amount(1, 3, 9)}|44={amount(99, 100, 101)}|99={amount(99, 101)}"
            fields += f"|40={draw.choice('12222222234')}"
            more = f"|111={amount(2)}", "|18=6", "|59=3", "|59=4", "|59=6|432=99991231"
            fields += draw.choice([*more, *[""] * 10])
        names.append(maker.request(kind, fields))
    last = maker.request("q", "530=7")
    told = list(takewhile(lambda each: each[11] != last, iter(maker.receive, None)))
    assert {each[11] for each in told} == set(names[1:])
    reports = [each for each in told if each[35] == "8" and each[150] != "8"]
    assert {each[150] for each in reports} >= set("045F")
    filled, leaves = Counter(), {}
    for report in reports:
        filled[id := report[37]] += int(report.get(32, 0))
        leaves[id] = int(report[151])
        assert int(report[14]) == filled[id]
        assert report[39] == "4" or float(report[38]) == filled[id] + leaves[id]
    assert not any(leaves.values())


def test_another_connection_s_changes_are_reported_but_not_its_orders(maker, symbol, fix_venue):
    maker.order(symbol, BUY, 5, 99)
    id = int(maker.expect("150=0")[37])
    with Client(fix_venue.address, account=maker.account) as native:
        native.buy(symbol, 1, 98)
        native.modify(id, price=97, qty=3)
        native.cancel_all()
    maker.expect("150=D|38=3|44=97.00|151=3")
    maker.expect("150=4|41=")
    maker.expect_nothing()
