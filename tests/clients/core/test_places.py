"""Keeping a place, and logging in to earlier servers, with no sockets."""

import json

import pytest

from pricetime.clients import ClientError
from pricetime.clients.core.dialer import Dialer
from pricetime.clients.core.replies import read_answer
from pricetime.clients.core.session import Session
from pricetime.protocol import messages as wire
from pricetime.protocol.operating import GetBalances, ListInstrument
from tests.clients.core.wires import OrderWire, Wire, report


def place_of(far):
    return far.link.place(far.link.inbox.next_unread)


def next_heartbeat(far):
    far.link.tick(far.link.due_s)
    return far.heard()


def test_only_what_is_stored_is_acknowledged():
    far = OrderWire(place={})
    far.say(*(report(seq, 0) for seq in range(1, 6001)))
    assert len(far.unread()) == 6000
    assert next_heartbeat(far) == [wire.Ack(0)]
    far.link.acknowledge(far.link.place(11))
    far.link.acknowledge(far.link.place(5))
    assert next_heartbeat(far) == [wire.Ack(10)]
    assert far.connect(1).next_seq == 6001
    assert next_heartbeat(far) == [wire.Ack(10)]
    far.link.acknowledge(place_of(far))
    assert far.heard() == [wire.Ack(6000)]
    far.say(report(6001, 0))
    far.link.acknowledge(far.link.place(6002))
    far.link.take_leave()
    assert far.heard() == [wire.Ack(6001)]


def test_a_place_follows_what_was_read_and_not_what_has_come():
    far = OrderWire(place={})
    far.say(report(1, 0), report(2, 0), report(3, 0))
    reader = far.link.inbox.reader()
    assert reader.is_ready() and reader.pop().seq == 1
    later = OrderWire(place=json.loads(json.dumps(place_of(far))))
    login = later.connect(1)
    assert (login.session, login.next_seq) == (77, 2)


def test_held_requests_leave_when_a_later_place_is_acknowledged():
    far = OrderWire(place={})
    far.cancel(1)
    far.link.hold()
    far.cancel(2)
    place = place_of(far)
    far.cancel(3)
    assert far.heard() == [wire.Cancel(1, 1)]
    far.connect(2)
    assert far.heard() == []
    far.link.acknowledge(place)
    assert (far.heard(), far.link.last_request) == ([wire.Cancel(2, 2)], 2)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"account": "other"}, "belongs to the account 'other'"),
        ({"connection": "bot"}, "the connection 'bot'"),
        ({"version": 2}, "version 1, not 2"),
        ({"next_seq": "7"}, "next_seq"),
        ({"session": 0}, "no session"),
    ],
)
def test_a_place_that_does_not_fit_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        OrderWire(place=place_of(OrderWire(place={})) | change)


def test_a_client_that_acknowledges_by_itself_has_no_place_to_give():
    with pytest.raises(ValueError, match="place="):
        place_of(OrderWire())


def test_a_gap_is_not_blamed_on_a_request_made_after_it():
    far = OrderWire()
    far.connect(1)
    far.say(wire.Gap(1, 9), wire.OrdersEnd(0, 8))
    order = far.buy("DEMO", 5, 1, id=1)
    far.heard()
    far.say(report(9, 1), wire.Done(1))
    assert order._result().status == "open"


class EarlierServer(Wire):
    """Refuses a login with more fields than the first release knew."""

    def __init__(self, name):
        login = wire.Login(wire.VERSION, "maker", connection=name)
        self.link = Session(Dialer([("venue", 1)], 0), login)
        while not (self.link.connected or self.link.error):
            self.login = self.reopen()
            try:
                if self.login.connection or self.login.money:
                    self.say(wire.Goodbye("bad_frame", "Expected `array` of at most length 6"))
                self.say(wire.Welcome(1, 77, 1, 1, 1000, 10_000, []))
            except (OSError, ClientError) as cause:
                self.link.dropped(cause, 0.0)


@pytest.mark.parametrize("name", ["", "~shell-1"])
def test_an_earlier_server_gets_the_login_that_it_knows(name):
    far = EarlierServer(name)
    assert (far.link.connected, far.login) == (True, wire.Login(wire.VERSION, "maker"))
    login = far.reopen()
    assert (login.session, login.connection, login.money) == (77, "", True)


def test_a_call_that_an_earlier_server_does_not_know_fails_alone():
    far = EarlierServer("")
    with pytest.raises(ClientError, match="too old for this call"):
        far.link.calls.ask(GetBalances(0), read_answer)
    far.link.calls.submit(ListInstrument(0, "NEW", {"tick": "1"}), None)
    assert far.heard() == [wire.AddInstrument(1, {"symbol": "NEW", "tick": "1"})]


def test_a_lasting_name_is_never_dropped_to_please_an_earlier_server():
    assert "too old for a connection to have a name" in EarlierServer("bot").link.error.text
