"""Who gets in, and what a client that misbehaves can do to the others."""

import ssl
import threading
from contextlib import suppress

import pytest
import trustme

from tests.clients.fix.engines import CheckedPeer
from tests.clients.fix.peers import BUY, GatewayProcess, Peer, rigged, utc
from tests.venues import eventually

FLOOD_BYTES = 200 * 2**20  # far more than any buffer on the way holds


def test_only_the_right_token_logs_on_and_a_wrong_one_disturbs_nobody(gateway, token, held):
    owner, stranger = (held.enter_context(CheckedPeer(gateway.port, "guarded")) for _ in range(2))
    owner.log_on(f"141=Y|554={token}").must("35=A")
    for fields in "141=Y|554=wrong", "141=Y":
        stranger.next_out = 1
        stranger.log_on(fields).must("35=5|58=the account or its token is wrong")
        assert stranger.receive() is None
    assert stranger.log_on("554=wrong") is None  # a Logout would take the place of a report
    stranger.next_out = 1
    assert stranger.log_on(f"141=Y|554={token}") is None
    owner.send("1", "112=a")
    owner.expect("35=0|34=2")
    owner.log_out()
    assert token not in gateway.output
    assert not any(token.encode() in path.read_bytes() for path in gateway.store.iterdir())


@pytest.mark.parametrize(
    ("account", "token"), [("a\nb", "x"), ("a" * 256, "x"), ("\xe9", "x"), ("guarded", "\x00\xad")]
)
def test_a_name_or_token_that_none_could_have_is_refused_like_any(gateway, maker, account, token):
    with Peer(gateway.port, account) as stranger:
        stranger.log_on(f"141=Y|554={token}").must("35=5|58=the account or its token is wrong")
    maker.expect_nothing()
    assert "a\nb" not in gateway.output


def test_a_gateway_that_others_reach_takes_only_tokens_and_can_use_tls(
    fix_venue, tmp_path, token, held, new_account
):
    authority, context = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(context)
    pem = tmp_path / "gateway.pem"
    authority.issue_cert("localhost").private_key_and_cert_chain_pem.write_to_path(pem)
    options = "--tls-cert", pem, "--tls-key", pem
    program = rigged("command.is_local = lambda _: False")
    gateway = held.enter_context(GatewayProcess(tmp_path, [fix_venue], *options, program=program))
    for fields, cause in ("", "Password is missing"), ("554=any", "the account needs a token"):
        with CheckedPeer(gateway.port, new_account(), context) as peer:
            assert cause in peer.log_on(fields).must("35=5")[58]
    with CheckedPeer(gateway.port, "guarded", context) as peer:
        peer.log_on(f"554={token}").must("35=A")
        peer.log_out()


def test_garbage_ends_a_connection_only_before_the_logon(gateway, maker):
    with Peer(gateway.port, "nobody").connect() as stranger:
        stranger.socket.sendall(b"GET / HTTP/1.1\r\n\r\n")
        assert stranger.receive() is None
    maker.socket.sendall(b"8=FIX.4.4\x019=5\x01junk" * 20_000)
    maker.expect_nothing()


def test_an_oversized_message_ends_its_session_with_the_cause(maker):
    maker.send("1", f"112={'x' * 70_000}")
    maker.expect("35=5|58=a message may have at most 65536 bytes")
    assert maker.receive() is None


def test_a_client_that_rests_after_long_messages_gets_every_answer(maker):
    parties = "453=3000|" + "448=a|" * 3000
    maker.socket.sendall(b"".join(maker.encode("H", f"{parties}11={n}|54=1|55=X") for n in "abc"))
    for name in "abc":
        maker.expect(f"150=I|11={name}")


def test_what_a_client_sent_just_before_it_hung_up_is_acted_on(gateway, symbol, new_account):
    with Peer(gateway.port, new_account()).connect() as peer:
        order = f"55={symbol}|54=1|38=1|40=2|44=1|60={utc()}"
        messages = [peer.encode("A", "98=0|108=30")]
        messages += [peer.encode("D", f"11={name}|{order}") for name in range(1500)]
        peer.socket.sendall(b"".join([*messages, peer.encode("5")]))
        told = list(iter(peer.receive, None))
        assert told[-1].has("35=5")
        told += peer.missed()
        while sum(each.has("150=0") for each in told) < 1500:
            told.append(peer.receive())
        assert [each[11] for each in told if each[35] == "8"] == [*map(str, range(1500))]


@pytest.fixture
def strict(fix_venue, tmp_path):
    program = rigged("fix.connection.STALL_S = 1", "fix.connection.MAX_UNREAD_BYTES = 65536")
    with GatewayProcess(tmp_path, [fix_venue], program=program) as gateway:
        yield gateway


def test_a_flood_that_never_reads_is_dropped_while_others_trade(strict, log_on, symbol):
    flooder, bystander, sent = log_on(strict), log_on(strict), [0]

    def flood():
        with suppress(OSError):
            while sent[0] < FLOOD_BYTES:
                burst = b"".join(flooder.encode("x", "320=a|559=4") for _ in range(500))
                flooder.socket.sendall(burst)
                sent[0] += len(burst)

    (thread := threading.Thread(target=flood)).start()
    while thread.is_alive():
        bystander.rest(symbol, BUY, 1, 1, "59=3")
        bystander.expect("150=4")
    assert sent[0] < FLOOD_BYTES
    eventually(lambda: f"{flooder.account} at 127.0.0.1: has not read" in strict.output)
    bystander.expect_nothing()


def test_a_full_store_takes_no_new_order(fix_venue, tmp_path, log_on, symbol):
    program = rigged("fix.store.MAX_BYTES = 200_000", "fix.log.LOG_BYTES = 4096")
    with GatewayProcess(tmp_path, [fix_venue], "--sync", "never", program=program) as gateway:
        peer = log_on(gateway)
        first = peer.rest(symbol, BUY, 1, 1)
        while peer.order(symbol, BUY, 1, 1) and (answer := peer.receive()).has("150=0"):
            pass
        answer.must("150=8|58=the gateway's store is full")
        peer.request("F", f"41={first}|55={symbol}|54=1")
        peer.expect("150=4")
        for _ in range(2):  # nor does it store the ClOrdIDs of what it refuses
            peer.send("F", f"11=again|41=never|55={symbol}|54=1|60={utc()}")
            peer.expect("35=9|102=1")
