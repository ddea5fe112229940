"""Finding a venue, on a clock that the test moves."""

import errno

import pytest

from pricetime.clients import ClientError
from pricetime.clients.core.dialer import Dialer, split_addresses
from pricetime.clients.errors import Declined

REFUSED = ConnectionRefusedError(errno.ECONNREFUSED, "")
STANDBY = Declined("not_primary: a standby")


def dial(dialer, answer, now_s=0.0):
    """Tries until `answer(host, now_s)` gives no fault, and returns that host and the time."""
    while True:
        attempt = dialer.attempt(now_s)
        now_s += attempt.delay_s
        if (fault := answer(attempt.host, now_s)) is None:
            dialer.succeeded()
            return attempt.host, now_s
        now_s += attempt.patience_s if isinstance(fault, TimeoutError) else 0.001
        dialer.failed(fault, now_s)


def dialer_for(*hosts):
    return Dialer([(host, 1) for host in hosts], 30)


def test_addresses_are_read_in_every_usual_form():
    found = split_addresses(["a", "b:2, [::1]:3", "::1", "[::1]"], 9)
    assert found == [("a", 9), ("b", 2), ("::1", 3), ("::1", 9), ("::1", 9)]


@pytest.mark.parametrize("address", ["", "a:", ":1", "a:0", "a:65536", "a:x", "tcp://a:1", "a..b"])
def test_a_bad_address_is_named(address):
    with pytest.raises(ValueError, match="is not an address"):
        split_addresses(address, 9)


def test_a_first_connection_tries_each_address_for_three_seconds():
    tried = []
    with pytest.raises(ClientError) as error:
        dial(dialer_for("a", "b"), lambda *attempt: tried.append(attempt) or REFUSED)
    assert {host for host, _ in tried} == {"a", "b"}
    assert 3 <= tried[-1][1] < 3.3
    assert str(error.value) == "cannot reach a:1 (connection refused), b:1 (connection refused)"


def test_a_first_connection_waits_for_a_standby_to_take_over():
    def answer(host, now_s):
        return REFUSED if host == "a" else STANDBY if now_s < 3 else None

    host, now_s = dial(dialer_for("a", "b"), answer)
    assert host == "b" and now_s < 3.3


@pytest.mark.parametrize("takeover_s", [3.0, 3.5, 4.0, 4.5])
@pytest.mark.parametrize(("fault", "noticed_s"), [(REFUSED, 0), (TimeoutError(), 2.5)])
def test_a_dead_or_stopped_primary_is_left_within_five_seconds(fault, noticed_s, takeover_s):
    dialer = dialer_for("a", "b")
    dial(dialer, lambda *_: None)
    dialer.failed(fault, noticed_s)

    def answer(host, now_s):
        return fault if host == "a" else STANDBY if now_s < takeover_s else None

    host, now_s = dial(dialer, answer, noticed_s)
    assert host == "b" and now_s < 5


def test_reconnecting_ends_after_the_retry_time_which_each_success_renews():
    dialer, times = dialer_for("a"), []
    dial(dialer, lambda *_: None)
    dial(dialer, lambda _, now_s: REFUSED if now_s < 25 else None)
    with pytest.raises(ClientError, match=r"gave up after 30 s on a:1 \(connection refused\)"):
        dial(dialer, lambda _, now_s: times.append(now_s) or REFUSED, 100.0)
    assert 129.9 < times[-1] < 130.5
    assert len(times) < 130
