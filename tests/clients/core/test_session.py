"""The order port's core, with no sockets and no clock."""

from decimal import Decimal

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pricetime.clients import COMMAND, ClientError, Gap
from pricetime.clients.core import calling, inbox, replies
from pricetime.clients.core.outbox import FRAME_MESSAGES, WINDOW
from pricetime.clients.core.runs import Run
from pricetime.clients.errors import Declined
from pricetime.engine.codes import Detail, Event
from pricetime.protocol import messages as wire
from pricetime.protocol.framing import frame
from tests.clients.core.wires import OrderWire, raw_frame, read_all, report


def pack(reports):
    return Run(0, reports).records()


def packed(*reports):
    return wire.PackedReports(reports[0].seq, pack(list(reports)).tobytes())


def send_packed(far, count):
    return far.link.calls.submit_packed(np.zeros(count, COMMAND))


def ask_for_orders(far):
    return far.link.calls.ask(wire.GetOrders(0), replies.read_orders)


def open_order(id):
    return wire.OpenOrder(id, 1, 0, 100, 5, 0, 0, False, 0, None, None, 0, 0)


def test_an_outcome_waits_until_its_request_is_answered_in_full():
    far = OrderWire()
    first, second = far.buy("DEMO", 5, "1.00", id=1), far.cancel_all()
    far.heard()
    far.say(report(1, 1), report(2, 1, Event.FILL, qty=2, leaves=3))
    assert not first.done
    far.say(report(3, 0, Event.FILL, id=9), report(4, 2, Event.CANCELLED, leaves=0))
    assert (first.done, second.done) == (True, False)
    outcome = first._result()
    assert (outcome.status, outcome.filled, outcome.leaves) == ("open", 2, 3)
    far.say(wire.Done(2))
    assert second._result().status == "done"


def test_waiting_requests_share_frames():
    far = OrderWire()
    for _ in range(FRAME_MESSAGES + 3):
        far.cancel(1)
    assert list(map(len, far.frames())) == [FRAME_MESSAGES, 3]


def test_no_more_than_the_window_is_in_flight():
    far = OrderWire()
    send_packed(far, 3 * WINDOW)
    sent = sum(len(message.records) // COMMAND.itemsize for message in far.heard())
    assert WINDOW / 2 < sent <= WINDOW
    assert far.heard() == []
    far.say(wire.Done(sent))
    assert far.heard()[0].request == sent + 1


def test_a_sender_that_never_waits_is_stopped_at_the_backlog_limit(monkeypatch):
    monkeypatch.setattr(calling, "MAX_BACKLOG", 3)
    far = OrderWire()
    for _ in range(3):
        far.cancel(1)
        far.heard()
    with pytest.raises(ClientError, match="drain"):
        far.cancel(1)
    far.say(wire.Done(3))
    far.cancel(1)
    assert far.heard()[-1].request == 4


def test_the_largest_requests_do_not_overfill_a_frame():
    far = OrderWire()
    limits = {"\U0001d400" * 255 + chr(65 + n): 1 for n in range(26)}
    for _ in range(FRAME_MESSAGES):
        far.disable_account("\U0001d400" * 256)
    for _ in range(50):
        far.add_instrument("NEW", 1, 1, **limits)
    assert len(far.heard()) == FRAME_MESSAGES + 50


def test_a_resume_repeats_what_is_unanswered():
    far = OrderWire()
    far.cancel(1)
    far.heard()
    far.cancel(2)
    query = ask_for_orders(far)
    far.heard()
    far.say(report(1, 1), open_order(8))
    login = far.connect(next_request=2)
    assert (login.session, login.next_seq) == (77, 2)
    assert far.heard() == [wire.Cancel(2, 2), wire.GetOrders(1)]
    far.say(open_order(8), wire.OrdersEnd(1, 1))
    assert [order.id for order in query._result()] == [8]


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(st.lists(st.tuples(st.sampled_from("12psdx"), st.integers(0, 150)), max_size=30))
def test_every_request_is_applied_and_reported_once_wherever_the_connection_breaks(steps):
    far, log, calls, stream = OrderWire(), [], [], bytearray()
    applied = 0

    def serve(messages):
        nonlocal applied
        for message in messages:
            is_packed = isinstance(message, wire.Packed)
            count = len(message.records) // COMMAND.itemsize if is_packed else 1
            assert message.request <= applied + 1
            for applied in range(applied + 1, message.request + count):  # noqa: B020
                new = [report(len(log) + 1 + n, applied) for n in range(applied % 3)]
                log.extend(new)
                stream.extend(frame([packed(*new)] if new and is_packed else new))
            stream.extend(frame([wire.Done(applied)]))

    for step, amount in steps:
        first = far.link.calls.batches.next_request()
        if step in "12":
            calls.append((far.cancel_all(), range(first, first + 1)))
        elif step == "p":
            calls.append((send_packed(far, amount % 4), range(first, first + amount % 4)))
        elif step == "s":
            serve(far.heard())
        elif step == "d":
            far.link.receive(bytes(stream[:amount]), 0.0)
            del stream[:amount]
        else:
            serve(far.heard()[: amount % 3])
            missed = log[far.connect(applied + 1).next_seq - 1 :]
            missed = [packed(*missed)] if missed and amount % 2 else missed
            stream[:] = frame([*missed, wire.Done(applied)])
    serve(far.heard())
    far.link.receive(bytes(stream), 0.0)

    assert applied == far.link.last_request
    assert [each.raw for each in far.unread()] == log
    for reply, requests in calls:
        assert reply.done
        got, own = reply._result(), [each for each in log if each.request in requests]
        if isinstance(got, np.ndarray):
            assert got.tobytes() == pack(own).tobytes()
        else:
            assert [each.raw for each in got.reports] == own


def test_a_gap_is_held_back_until_its_open_orders_come_even_on_a_later_connection():
    far = OrderWire()
    far.say(report(1, 0))
    far.connect(1)
    far.say(wire.Gap(2, 50), open_order(7), report(50, 0))
    assert [each.seq for each in far.unread()] == [1]
    assert far.connect(1).next_seq == 51
    assert far.heard() == [wire.GetOrders(0)]
    far.say(open_order(8), wire.OrdersEnd(0, 50))
    gap, after = far.unread()
    assert (gap.first, gap.next, gap.orders.seq, after.seq) == (2, 50, 50, 50)
    assert [order.id for order in gap.orders] == [8]


def test_a_request_whose_reports_fell_in_a_gap_fails_instead_of_looking_empty():
    far = OrderWire()
    early, lost, batch, kept = far.cancel(1), far.cancel(1), send_packed(far, 2), far.cancel(1)
    far.heard()
    far.say(report(1, 1), wire.Done(1))
    far.connect(6)
    far.say(wire.Gap(2, 4), wire.OrdersEnd(0, 5), report(4, 4), report(5, 5), wire.Done(5))
    for reply in lost, batch:
        with pytest.raises(ClientError, match="was applied") as error:
            reply._result()
        assert error.value.reason == "gap"
    assert early._result().status == kept._result().status == "open"


def test_reports_out_of_order_end_the_client():
    with pytest.raises(ClientError, match="did not come in order"):
        OrderWire().say(report(2, 0))


def test_a_venue_that_forgot_an_answered_request_ends_the_client():
    far = OrderWire(next_request=5)
    with pytest.raises(ClientError, match="disagrees"):
        far.connect(3)


def test_unread_reports_are_bounded_and_their_loss_is_told():
    far = OrderWire(max_unread=3)
    for seq in range(1, 11):
        reply = far.cancel(1)
        far.heard()
        far.say(report(seq, seq), wire.Done(seq))
        assert reply._result().status == "open"
    gap, *rest = far.unread()
    assert (gap, [each.seq for each in rest]) == (Gap(1, 8), [8, 9, 10])


def test_a_client_that_has_asked_for_reports_keeps_more_of_them(monkeypatch):
    monkeypatch.setattr(inbox, "MAX_UNWANTED_REPORTS", 2)
    careless, careful = OrderWire(), OrderWire()
    careful.link.inbox.reader()
    for far in careless, careful:
        far.say(report(1, 0), report(2, 0), report(3, 0))
    gap, *kept = careless.unread()
    assert (gap, [each.seq for each in kept]) == (Gap(1, 2), [2, 3])
    assert len(careful.unread()) == 3


def test_reports_may_be_read_singly_and_packed_by_turns():
    far = OrderWire()
    reports = [report(1, 0, price=None), report(2, 0, id=2**64 - 1), report(3, 0, price=-4)]
    far.say(packed(*reports))
    reader = far.link.inbox.reader()
    assert reader.is_ready() and reader.pop().price is None
    [rest] = read_all(far.link.inbox.packed_reader(fees=False))
    assert rest.tobytes() == pack(reports[1:]).tobytes()


def test_a_busy_client_acknowledges_between_heartbeats():
    far = OrderWire()
    far.say(*(report(seq, 0) for seq in range(1, 5001)))
    assert far.heard() == [wire.Ack(5000)]


@pytest.mark.parametrize(("addresses", "limit_s"), [(1, 10.0), (2, 3.0)])
def test_heartbeats_go_out_until_the_server_has_been_silent_too_long(addresses, limit_s):
    far = OrderWire(addresses=addresses)
    while far.link.due_s < limit_s:
        far.link.tick(far.link.due_s)
        assert far.heard() == [wire.Ack(0)]
    with pytest.raises(TimeoutError):
        far.link.tick(limit_s)


def test_a_pause_of_the_client_is_not_blamed_on_the_server():
    far = OrderWire()
    far.link.tick(3600.0)
    assert far.heard() == [wire.Ack(0)]


def test_what_a_newer_server_adds_is_tolerated_even_byte_by_byte():
    far = OrderWire()
    reply = far.cancel(1)
    far.heard()
    row = msgspec.to_builtins(report(1, 1, Event.CANCELLED, detail=99, leaves=0))
    data = raw_frame([200, {"new": 1}], [*row, "appended"], packed(report(2, 0, 42)), [53, 1, 0])
    for byte in data:
        far.link.receive(bytes([byte]), 0.0)
    assert reply._result().reason == "code_99"
    assert far.unread()[1].event == "code_42"
    with pytest.raises(Declined):
        far.say(wire.Goodbye("a_new_reason", ""))


@pytest.mark.parametrize(
    "data", [b"HTTP/1.1 400", raw_frame([51, "seq"]), raw_frame(7), raw_frame([52, 1, b"short"])]
)
def test_nonsense_from_the_far_end_is_one_clear_error(data):
    with pytest.raises(ClientError, match="venue:1 does not speak"):
        OrderWire().link.receive(data, 0.0)


def test_a_final_goodbye_fails_what_is_waiting_and_what_comes_later():
    far = OrderWire()
    answered, waiting = far.buy("DEMO", 5, 1, id=1), far.cancel(1)
    far.heard()
    fill = report(1, 1, Event.FILL, detail=Detail.TAKER, leaves=0)
    with pytest.raises(ClientError) as parting:
        far.say(fill, wire.Done(1), wire.Goodbye("replaced", "another login"))
    far.link.dropped(parting.value, 0.0)
    assert answered._result().fills[0].price == Decimal("1.00")
    for call in waiting._result, far.cancel_all:
        with pytest.raises(ClientError, match="replaced: another login"):
            call()
