"""Several connections to one account."""

import pytest

from pricetime.engine.commands import (
    CloseAccountCommand,
    ForgetSessionsCommand,
    FreeConnectionCommand,
    LoginCommand,
    LogoutAllCommand,
    LogoutCommand,
)
from pricetime.engine.connections import sessions
from pricetime.engine.controls import CONNECTION_SHIFT
from pricetime.engine.notices import LoggedInNotice
from tests.engine.model import Command, pack, unpack


@pytest.fixture
def desk(desk):
    """Connections 0, 1 and 63 have entered one order each, and each cancels on disconnect."""
    for number in (0, 1, 63):
        desk.control(LoginCommand(connection=number, session=100 + number, cancel_on_disconnect=1))
        desk.buy(number, 1, 40, reserved=number)
    desk.restart()
    return desk


def test_each_connection_counts_its_own_requests_and_may_change_any_order(desk):
    assert desk.modify(0, price=41, reserved=63) == ["modified #0 1@41"]
    assert desk.rows["request"].tolist() == [63 << CONNECTION_SHIFT | 2]
    assert sessions(desk.market) == {(0, 0): (1, 100), (0, 1): (1, 101), (0, 63): (2, 163)}
    desk.control(LoginCommand(connection=63, serial=7))
    (login,) = LoggedInNotice.among(desk.rows)
    assert (login.connection, login.serial, login.requests) == (63, 7, 2)


def test_a_named_connection_takes_only_the_orders_that_it_entered_with_it(desk):
    desk.modify(1, price=41, reserved=63)
    desk.buy(5, 1, 90, stop=90, reserved=1)
    assert desk.control(LogoutCommand(connection=1)) == [
        "cancelled #5 1@90 disconnected",
        "cancelled #1 1@41 disconnected",
    ]
    desk.control(LoginCommand(connection=1, cancel_on_disconnect=1))
    desk.buy(6, 1, 40, reserved=1)
    assert desk.control(LogoutCommand(connection=1)) == ["cancelled #6 1@40 disconnected"]


def test_the_unnamed_connection_takes_all_of_them(desk):
    assert len(desk.control(LogoutCommand())) == 3


def test_the_end_of_every_connection_takes_what_each_would(desk):
    desk.control(LoginCommand(), LoginCommand(connection=1))
    assert desk.control(LogoutAllCommand()) == ["cancelled #63 1@40 disconnected"]


def test_the_next_holder_of_a_number_does_not_take_the_last_ones_orders(desk):
    desk.control(FreeConnectionCommand(connection=1))
    assert sessions(desk.market)[0, 1] == (1, 0)
    desk.control(LoginCommand(connection=1, cancel_on_disconnect=1))
    desk.restart()
    assert desk.control(LogoutCommand(connection=1)) == []


@pytest.mark.parametrize("command", [ForgetSessionsCommand(), CloseAccountCommand()])
def test_sessions_can_end_while_their_counts_go_on(desk, command):
    desk.control(command)
    assert set(sessions(desk.market).values()) == {(1, 0)}


def test_only_a_server_can_name_a_connection_and_only_one_that_may_exist(desk):
    assert desk.buy(7, 1, 40, reserved=64) == ["rejected #7 bad_order"]
    assert desk.buy(7, 1, 40, reserved=257) == ["rejected #7 bad_order"]
    (report,) = unpack(desk.venue._core.process(pack([Command(7, 40, 1, reserved=1)])))
    assert report.detail.name == "BAD_ORDER"
