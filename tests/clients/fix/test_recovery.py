"""Each order once and each fill once, whatever fails and wherever."""

import shutil
import signal
import socket

import pytest

from loadtest import fix_kills
from loadtest.trials import Broken
from pricetime.clients import Client
from tests.clients.fix.peers import BUY, SELL, GatewayProcess, rigged, utc
from tests.venues import WHOLE_NUMBERS


def dying(where):
    """A gateway that ends itself at this point of the commit that holds the ClOrdID `fatal`."""
    return rigged(
        "commit = fix.store.Store.commit",
        "def rigged(store, changes):",
        f"    fatal = {where}",
        "    commit(store, changes)",
        "    fatal and os._exit(9)",
        "fix.store.Store.commit = rigged",
    )


UNSENT = dying("b'fatal' in changes[0].state")  # stored, and not yet on its way to the venue
UNTOLD = dying("'fatal' in str(changes[0].sent)")  # its report is stored, and not yet sent


@pytest.fixture
def start(tmp_path, held, fix_venue):
    def start(*options, venue=fix_venue, **more):
        return held.enter_context(GatewayProcess(tmp_path / "gateway", [venue], *options, **more))

    return start


@pytest.fixture
def native(held, fix_venue, new_account):
    return held.enter_context(Client(fix_venue.address, account=new_account()))


def order(symbol, name="fatal"):
    return f"11={name}|55={symbol}|54=2|38=5|40=2|44=100|59=1|60={utc()}"


def test_quickfix_s_fills_equal_the_journal_s_after_kills(tmp_path):
    assert "equal a replay" in fix_kills.run(tmp_path, kills=2, seed=1)


@pytest.mark.parametrize("seen", [[1, 2], [1, 3], [1, 2, 2, 3], [1, 2, 3, 3], []])
def test_the_comparison_notices_a_fill_that_is_lost_or_doubled(seen):
    with pytest.raises(Broken):
        fix_kills.compare("fills", seen, [1, 2, 3])


@pytest.mark.parametrize("program", [UNSENT, UNTOLD], ids=["unsent", "untold"])
def test_an_order_is_entered_once_wherever_the_gateway_dies(start, log_on, native, symbol, program):
    peer = log_on(start(program=program))
    peer.send("D", order(symbol))
    assert peer.receive() is None
    peer.port = start().port
    [report] = peer.missed() or [peer.receive()]
    report.must("11=fatal|150=0")
    peer.expect_nothing()
    assert native.depth(symbol).asks == [(100, 5)]


def test_an_order_that_waited_too_long_is_rejected_instead(start, log_on, native, symbol):
    peer = log_on(start(program=UNSENT))
    peer.send("D", order(symbol))
    assert peer.receive() is None
    peer.port = start(program=rigged("fix.entry.STALE_S = 0")).port
    [report] = peer.missed()
    report.must("11=fatal|150=8|103=8")
    assert native.depth(symbol).asks == []


def test_a_power_cut_neither_doubles_an_order_nor_renumbers_a_fill(start, log_on, native, symbol):
    """The store goes back to an earlier moment, as if the later writes had not reached the disk."""
    gateway = start(program=rigged("fix.commits.Commits.acknowledge = lambda _: None"))
    peer = log_on(gateway)
    peer.rest(symbol, BUY, 5, 99)
    shutil.copytree(gateway.store, disk := gateway.folder / "disk")
    native.sell(symbol, 1, 99)
    fill = peer.expect("150=F")
    peer.send("D", order(symbol))
    peer.expect("150=0")
    peer.next_in -= 2  # the last would not have been sent before its sync, and we ask for both
    gateway.kill()
    shutil.rmtree(gateway.store)
    disk.rename(gateway.store)
    peer.port = start().port
    again, nameless = peer.missed()
    again.must(f"34={fill[34]}|17={fill[17]}|43=Y")
    nameless.must("150=0|11=")
    peer.next_out -= 3
    peer.send("D", f"43=Y|122={utc(0)}|{order(symbol)}")
    while not peer.receive().has(f"150=I|11=fatal|37={nameless[37]}"):
        pass
    assert native.depth(symbol).asks == [(100, 5)]
    native.buy(symbol, 2, 100)
    peer.expect("150=F|11=fatal|151=3")


def test_fills_made_while_a_client_is_away_come_once_even_after_a_reset(maker, taker, symbol):
    maker.rest(symbol, SELL, 9, 100)
    maker.log_out()
    taker.hit(symbol, BUY, 1, 100)
    [fill] = maker.missed() or [maker.receive()]
    fill.must("150=F|32=1")
    maker.log_out()
    taker.hit(symbol, BUY, 2, 100)
    maker.next_in = maker.next_out = 1
    maker.log_on("141=Y").must("35=A|34=1")
    maker.expect("34=2|150=F|32=2|14=3")
    maker.expect_nothing()


def test_orders_are_put_right_when_the_venue_no_longer_has_reports(start, start_venue, log_on):
    limits = "[limits]\nmin_reports_kept = 1024\nmax_reports_kept = 1024\n"
    venue = start_venue(WHOLE_NUMBERS + limits, data=False)
    peer = log_on(gateway := start(venue=venue))
    gone, less, _ = (peer.rest("TEST", SELL, 5, price) for price in (100, 101, 102))
    gateway.kill()
    with Client(venue.address, account=peer.account) as native:
        native.buy("TEST", 7, 101)
        for _ in range(10_000):
            native.pipeline.buy("TEST", 1, 1, tif="ioc")
        native.flush()
    gateway.start()
    ended, changed = peer.missed()
    ended.must(f"11={gone}|150=4")
    changed.must(f"11={less}|150=D|39=1|14=2|151=3")


def test_a_session_outlives_a_venue_that_has_lost_its_state(start, start_venue, log_on):
    venue = start_venue(WHOLE_NUMBERS, data=False)
    peer = log_on(start(venue=venue))
    peer.order("TEST", SELL, 5, 100)
    first = peer.expect("150=0")
    venue.restart()
    assert "the venue is gone" in peer.expect("35=5")[58]
    peer.send("5")
    assert peer.receive() is None
    [ended] = peer.missed()
    ended.must(f"11={first[11]}|150=4")
    peer.order("TEST", SELL, 5, 100)
    assert peer.expect("150=0")[17] != first[17]


def test_a_logon_that_was_given_up_takes_nothing_from_the_next(maker, taker, symbol, fix_venue):
    maker.rest(symbol, SELL, 5, 100)
    maker.log_out()
    taker.hit(symbol, BUY, 2, 100)
    maker.next_out = 1
    fix_venue.process.send_signal(signal.SIGSTOP)
    try:
        maker.connect().send("A", "98=0|108=30|141=Y|554=one that the venue must judge")
        maker.socket.shutdown(socket.SHUT_WR)
        assert maker.receive() is None
    finally:
        fix_venue.process.send_signal(signal.SIGCONT)
    maker.next_out = 1
    maker.log_on("141=Y").must("35=A")
    maker.expect("150=F|32=2")


def test_a_gateway_that_is_stopped_logs_its_clients_out(start, log_on):
    peer = log_on(gateway := start())
    gateway.process.send_signal(signal.SIGTERM)
    peer.expect("35=5|58=the gateway is stopping")
    peer.send("5")
    assert gateway.process.wait(30) == 0
    gateway.start()
    assert peer.missed() == []
    peer.expect_nothing()


def test_nothing_leaves_a_gateway_whose_store_fails(start, log_on, native, symbol):
    program = rigged(
        "append = fix.log.Log.append",
        "def rigged(log, record):",
        "    if b'fatal' in record: raise OSError(28, os.strerror(28))",
        "    return append(log, record)",
        "fix.log.Log.append = rigged",
    )
    peer = log_on(gateway := start(program=program))
    peer.send("D", order(symbol))
    assert peer.receive() is None
    assert gateway.process.wait(30) == 1
    assert (
        gateway.output.endswith("No space left on device\n") and "Traceback" not in gateway.output
    )
    assert native.depth(symbol).asks == []
