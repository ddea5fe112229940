"""Trading days and rounds."""

from datetime import UTC, datetime

from pricetime.engine.codes import Phase, Side, TimeInForce
from pricetime.protocol.messages import SetPhase
from pricetime.protocol.operating import Delist, ListInstrument, Settle
from pricetime.server.network.operating.timetable import Timetables
from tests.server.network.operating.office import BOOK, Office, ns, parse

NEW_YORK = """[[schedules]]
zone = "America/New_York"
opening_auction = "09:00"
open = "9:30"
closing_auction = 15:50:00
close = "16:00"
"""


def changes(config, after, count, symbol="X"):
    timetable, time_ns, found = Timetables(parse(config)).of(symbol), ns(after), []
    while len(found) < count and (change := timetable.change_after(time_ns)):
        time_ns = change.time_ns
        moment = datetime.fromtimestamp(time_ns // 10**9, UTC)
        found.append(f"{moment:%m-%d %H:%M} {change.phase.name.lower()}")
    return found


def test_a_day_keeps_its_local_times_over_a_weekend_a_holiday_and_daylight_saving():
    assert changes(NEW_YORK + "holidays = [2030-03-11]", "2030-03-08T20:55Z", 5) == [
        "03-08 21:00 closed",
        "03-12 13:00 auction",
        "03-12 13:30 continuous",
        "03-12 19:50 auction",
        "03-12 20:00 closed",
    ]


def test_a_session_may_run_past_midnight_and_over_the_change_of_time():
    config = '[[schedules]]\nzone = "Europe/Berlin"\nopen = "22:00"\nclose = "02:30"\ndays = "sat"'
    # The night without a 02:30, and the night with two.
    assert changes(config, "2030-03-30T00:00Z", 2) == [
        "03-30 21:00 continuous",
        "03-31 01:30 closed",
    ]
    assert changes(config, "2030-10-26T00:00Z", 2) == [
        "10-26 20:00 continuous",
        "10-27 00:30 closed",
    ]


def test_an_instrument_follows_the_tables_that_name_it_or_else_the_venues():
    half = '[[schedules]]\nzone = "UTC"\nsymbols = ["Y"]\nopen = "{}:00"\nclose = "{}:00"\n'
    config = NEW_YORK + half.format(9, 12) + half.format(13, 15) + half.format(15, 17)
    assert changes(config, "2030-01-07T10:00Z", 1) == ["01-07 14:00 auction"]
    assert changes(config, "2030-01-07T10:00Z", 3, "Y") == [
        "01-07 12:00 closed",
        "01-07 13:00 continuous",
        "01-07 17:00 closed",
    ]


def test_rounds_repeat_and_end():
    rounds = "[[rounds]]\nopening_auction_s = 60\ntrading_s = 420\nclosed_s = 120\n"
    assert changes(rounds, "2030-01-07T10:59Z", 2) == [
        "01-07 11:00 auction",
        "01-07 11:01 continuous",
    ]
    two = rounds + "start = 2030-01-07T14:05:00+02:00\ncount = 2"
    assert changes(two, "2030-01-01T00:00Z", 99)[2:] == [
        "01-07 12:13 closed",
        "01-07 12:15 auction",
        "01-07 12:16 continuous",
        "01-07 12:23 closed",
    ]


def test_a_day_runs_by_itself():
    office = Office(BOOK + NEW_YORK, "2030-01-07T13:00Z")
    assert office.order("a", 1, Side.BUY, 10) == [("rejected", 1, "not_in_phase")]
    office.until("2030-01-07T14:00Z")
    office.order("a", 1, Side.BUY, 10, 2, tif=TimeInForce.DAY)
    office.order("a", 2, Side.BUY, 5)
    assert office.order("b", 3, Side.SELL, 10) == [("accepted", 3, "none")]
    assert office.until("2030-01-07T14:30Z") == [("fill", 1, "auction"), ("fill", 3, "auction")]
    assert office.phase() == "continuous"
    assert office.until("2030-01-07T21:00Z") == [("cancelled", 1, "expired")]
    assert office.phase() == "closed"


def test_a_server_that_was_down_over_a_close_makes_up_for_it_at_its_time():
    office = Office(BOOK + NEW_YORK, "2030-01-07T20:55Z")
    office.order("a", 1, Side.BUY, 10, 2, tif=TimeInForce.DAY)
    office.order("b", 2, Side.SELL, 10, tif=TimeInForce.GTD, time_ns=ns("2030-01-07T22:00Z"))
    office.order("b", 3, Side.SELL, 9, tif=TimeInForce.GTD, time_ns=ns("2030-01-07T20:59Z"))
    office.machine.true_ns = ns("2030-01-10T15:00Z")
    assert office.restart() == [
        ("cancelled", 3, "expired"),
        ("fill", 1, "auction"),
        ("fill", 2, "auction"),
        ("cancelled", 1, "expired"),
    ]
    assert office.phase() == "continuous"


def test_a_restart_keeps_an_operators_phase_and_a_halt_outlasts_the_schedule():
    office = Office(BOOK + NEW_YORK, "2030-01-07T15:00Z")
    office.order("a", 1, Side.BUY, 10, tif=TimeInForce.DAY)
    office.ask(SetPhase, 1, Phase.AUCTION)
    office.restart()
    assert office.phase() == "auction"
    office.ask(SetPhase, 1, Phase.HALTED)
    assert office.until("2030-01-07T21:00Z") == [("cancelled", 1, "expired")]
    assert office.phase() == "halted"
    office.ask(SetPhase, 1, Phase.CONTINUOUS)
    assert office.phase() == "closed"


def test_a_reload_or_a_listing_takes_the_present_phase():
    office = Office(BOOK, "2030-01-07T13:00Z")
    office.reload(BOOK + NEW_YORK)
    office.ask(ListInstrument, "Y", {"tick": "1", "lot": "1"})
    assert (office.phase(1), office.phase(2)) == ("closed", "closed")
    office.reload(BOOK + NEW_YORK.replace("09:00", "07:00"))
    assert office.phase() == "auction"
    office.restart(BOOK)
    assert (office.phase(1), office.phase(2)) == ("continuous", "continuous")


def test_the_round_after_a_settlement_opens_by_itself():
    assets = 'assets = [{name = "X", unit = 1}, {name = "USD", unit = 1}]\n'
    rounds = 'base = "X"\nquote = "USD"\n[[rounds]]\ntrading_s = 480\nclosed_s = 120'
    office = Office(assets + BOOK + rounds, "2030-01-07T12:09Z")
    office.ask(Settle, "X", "7")
    office.restart()
    assert office.phase() == "halted"
    office.until("2030-01-07T12:10Z")
    assert office.phase() == "continuous"


def test_an_order_after_the_close_is_refused_though_no_timer_has_fired():
    office = Office(BOOK + NEW_YORK, "2030-01-07T20:55Z")
    office.order("a", 1, Side.BUY, 10)
    office.machine.true_ns = ns("2030-01-07T21:00Z")
    assert office.order("a", 2, Side.SELL, 10) == [("rejected", 2, "not_in_phase")]


def test_an_instrument_that_is_listed_again_follows_its_schedule():
    office = Office(BOOK + NEW_YORK, "2030-01-07T13:00Z")
    for meanwhile in (office.reports, office.restart):
        office.ask(Delist, "X")
        meanwhile()
        office.ask(ListInstrument, "X", {"tick": "1", "lot": "1"})
        assert office.phase() == "closed"
    office.until("2030-01-07T14:00Z")
    assert office.phase() == "auction"
