"""The venue's clock, when the system's jumps."""

import pytest

from pricetime.engine.codes import Side, TimeInForce
from pricetime.engine.commands import TimeCommand
from pricetime.protocol.operating import SetClock
from pricetime.server.state.directory import ClockNote
from tests.server.network.operating.office import DAY, HOUR, SECOND, Machine, Office

YEAR = 365 * DAY


def good_for_an_hour(office, id):
    expiry = office.machine.true_ns + HOUR
    return office.order("a", id, Side.BUY, 1, tif=TimeInForce.GTD, time_ns=expiry)


@pytest.mark.parametrize("error_ns", [YEAR, HOUR + SECOND, -DAY])
def test_a_jump_is_named_and_not_followed(error_ns, caplog):
    office = Office()
    good_for_an_hour(office, 1)
    office.machine.error_ns = error_ns
    office.machine.true_ns += SECOND
    office.operations.look_after()
    assert office.operations.now_ns() == office.machine.true_ns
    assert good_for_an_hour(office, 2) == [("accepted", 2, "none")]
    assert ("ahead of" if error_ns > 0 else "behind") in office.operations.trouble()
    assert office.operations.trouble() in caplog.text

    office.machine.error_ns = 0
    assert office.operations.trouble() is None


def test_a_small_correction_is_followed():
    office = Office()
    for _ in range(5):
        office.machine.error_ns += 30 * SECOND
        assert office.operations.now_ns() == office.machine.true_ns + office.machine.error_ns
    assert office.operations.trouble() is None


@pytest.mark.parametrize(("down_ns", "rebooted"), [(31 * DAY, True), (YEAR, False)])
def test_long_downtime_is_no_jump(down_ns, rebooted):
    office = Office()
    good_for_an_hour(office, 1)
    office.machine.true_ns += down_ns
    if rebooted:
        office.machine.reboot()
    office.restart()
    assert office.operations.trouble() is None
    assert good_for_an_hour(office, 2) == [("cancelled", 1, "expired"), ("accepted", 2, "none")]


def test_a_venue_that_was_idle_for_a_year_was_not_down():
    office = Office()
    good_for_an_hour(office, 1)
    office.machine.true_ns += YEAR
    office.operations.look_after()
    office.machine.true_ns += HOUR
    office.machine.reboot()
    office.restart()
    assert office.operations.trouble() is None


@pytest.mark.parametrize(
    ("error_ns", "seen", "rebooted"),
    [(YEAR, False, True), (8 * DAY, False, False), (2 * DAY, True, True), (HOUR, True, False)],
)
def test_a_restart_does_not_follow_a_jump(error_ns, seen, rebooted):
    office = Office()
    good_for_an_hour(office, 1)
    office.machine.error_ns = error_ns
    if seen:
        office.operations.look_after()
    office.machine.true_ns += 300 * SECOND
    if rebooted:
        office.machine.reboot()
    office.restart()
    assert good_for_an_hour(office, 2) == [("accepted", 2, "none")]
    assert "ahead of" in office.operations.trouble()

    office.machine.error_ns = 0
    assert office.operations.now_ns() == office.machine.true_ns


@pytest.mark.parametrize("error_ns", [0, HOUR, 30 * DAY, -HOUR])
def test_a_standby_goes_on_from_the_time_of_the_primary_that_it_watched(error_ns):
    machine = Machine()
    machine.error_ns, clock = error_ns, machine.clock()
    for late_ns in (0, 0, 600 * SECOND):  # the last news came after an outage
        stored_ns = machine.true_ns = machine.true_ns + 5 * SECOND
        machine.true_ns += late_ns
        clock.watch(stored_ns)
    clock.resume(stored_ns, ClockNote())
    assert clock.now_ns() == machine.true_ns
    assert bool(clock.trouble()) == bool(error_ns)


def test_an_operator_can_accept_a_jump():
    office = Office()
    good_for_an_hour(office, 1)
    office.machine.true_ns += YEAR
    office.machine.reboot()
    office.restart()
    assert "365 days ahead" in office.operations.trouble()
    office.ask(SetClock)
    assert office.reports() == [("cancelled", 1, "expired")]
    office.restart()
    assert office.operations.trouble() is None


def test_an_operator_can_bring_back_a_venue_that_has_followed_one():
    office = Office()
    office.submit(TimeCommand(time_ns=office.machine.true_ns + YEAR).pack())
    office.restart()
    assert "365 days behind" in office.operations.trouble()
    assert good_for_an_hour(office, 1) == [("rejected", 1, "bad_expiry")]
    office.ask(SetClock)
    office.restart()
    assert office.operations.trouble() is None
    assert good_for_an_hour(office, 1) == [("accepted", 1, "none")]
