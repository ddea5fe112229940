import asyncio
import re
import signal
import socket
import ssl
import sys

import pytest
import trustme

from pricetime.protocol import messages as m
from tests.server.conftest import with_limits
from tests.server.wire import BUY, SELL, encoded, records, reports_in, soon, words
from tests.venues import VenueProcess, pricetime


@pytest.fixture(scope="module")
def credentials():
    """What `pricetime token` makes: a table for the configuration, and a token."""
    result = pricetime("token", "desk", "--operator")
    [token] = re.findall(r"pt_\S+", result.stderr)
    assert token not in result.stdout
    return result.stdout, token


def test_a_token_is_made_only_for_a_valid_name():
    result = pricetime("token", 'desk"\noperator = true')
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)


async def test_only_the_right_token_logs_in_and_no_log_holds_it(start, dial, credentials):
    table, token = credentials
    venue = start(table, "--log-level", "debug")
    wire = await dial.orders(venue, "desk", token=token)
    wrong = [("desk", ""), ("desk", token[:-1]), ("operator", token), (token, "desk")]
    goodbyes = [await (await dial.knock(venue, n, token=t)).goodbye() for n, t in wrong]
    assert goodbyes == [m.Goodbye("bad_login", "the account is unknown or the token is wrong")] * 4
    garbled = await dial.port(venue.port)
    garbled.send([token, 1], [1, token])
    await garbled.rest()
    assert await wire.ask(m.SetPhase, 1, 2) == []
    assert token[3:-1] not in venue.output + venue.get("/metrics")[1]


async def test_the_first_start_beyond_loopback_prints_a_token_once(start, dial):
    venue = start("", "--host", "0.0.0.0", "--log-level", "debug")
    [token] = re.findall(r"pt_\S+", venue.output)
    for shown in (1, 0):
        for name in ("operator", "maker"):
            assert (await (await dial.knock(venue, name)).goodbye()).reason == "bad_login"
        wire = await dial.orders(venue, "operator", token=token)
        assert await wire.ask(m.SetPhase, 1, 2) == []
        assert venue.output.count("pt_") == shown
        venue.restart() if shown else venue.kill()
    assert not any(token[3:19].encode() in file.read_bytes() for file in venue.data.iterdir())


def test_an_account_without_a_token_is_not_served_beyond_loopback(tmp_path):
    venue = VenueProcess(tmp_path, '[[accounts]]\nname = "maker"', "--host", "0.0.0.0")
    assert venue.launch().process.wait(60) == 1
    [line] = venue.output.splitlines()
    assert "maker needs a token_hash" in line


async def test_strangers_and_failed_logins_never_lock_out_a_valid_one(start, dial, credentials):
    table, token = credentials
    venue = start(table, limits={"max_strangers": 8})
    failures = [await dial.knock(venue, "desk", token=f"guess{n}") for n in range(40)]
    idlers = [await dial.port(port) for port in (venue.port, venue.feed_port) for _ in range(20)]
    wire, feed = await dial.orders(venue, "desk", token=token), await dial.feed(venue)
    assert (await idlers[0].goodbye()).reason == (await idlers[20].goodbye()).reason == "busy"
    for failure in failures:
        assert all(isinstance(message, m.Goodbye) for message in await failure.rest())
    assert venue.output.count("refused a login") <= 10

    for port in (venue.port, venue.feed_port) * 20:
        await dial.port(port)
    feed.send(m.SubscribeBook(1, 0))
    await feed.until(m.BookReady)
    assert words(await wire.ask(m.Add, 1, 1, BUY, 100, 1)) == ["accepted"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has all of 127.0.0.0/8")
async def test_junk_from_one_address_evicts_only_its_own(start, dial):
    venue = start(limits={"max_strangers": 4}, data=False)
    slow = await dial.port(venue.port)
    junk = [await dial.port(venue.port, source="127.0.0.2") for _ in range(20)]
    assert (await junk[16].goodbye()).reason == "busy"
    slow.send(m.Login(1, "maker"))
    assert isinstance(await slow.next(), m.Welcome)


async def test_a_full_port_says_so_but_admits_a_replacement_and_an_operator(start, dial):
    venue = start(limits={"max_connections": 2, "max_subscribers_per_address": 1})
    first, second, _ = await dial.orders(venue), await dial.orders(venue), await dial.feed(venue)
    subscriber = await dial.port(venue.feed_port)
    subscriber.send(m.FeedLogin(1))
    for wire in (await dial.knock(venue), subscriber):
        assert (await wire.goodbye()).reason == "busy"
    await dial.orders(venue, first.name)
    (await dial.orders(venue, "operator")).reset()
    second.reset()
    await soon(lambda: venue.metric('pricetime_connections{port="orders"}') == 1)
    await dial.orders(venue)


@pytest.fixture(scope="module")
def secure_venue(tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("tls"), trustme.CA()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "pem")
    options = "--tls-cert", folder / "pem", "--tls-key", folder / "pem"
    with VenueProcess(folder, with_limits(heartbeat_s=100), *options, data=False) as venue:
        yield venue, authority


@pytest.fixture
def secure(secure_venue, dial):
    venue, authority = secure_venue
    dial.tls = ssl.create_default_context()
    authority.configure_trust(dial.tls)
    yield venue
    assert venue.process.poll() is None, venue.output


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
async def test_both_ports_speak_tls(secure, dial, version):
    dial.tls.maximum_version = version
    book, feed = await dial.new_book(secure), await dial.feed(secure)
    first, wire = feed.welcome.next_trade, await dial.orders(secure, small_buffer=True)
    feed.send(m.SubscribeTrades(first))
    sides = [SELL, BUY] * 20_000
    wire.pack(records(40_000, id=sides, side=sides, instrument=book, price=100, qty=1))
    assert len(reports_in(await wire.done())) == 80_000
    assert len(await feed.until(lambda trade: trade.number == first + 19_999)) == 20_000
    wire.writer.write(b"junk")
    assert (await wire.goodbye()).reason == "bad_frame"


async def test_closing_tls_without_closing_the_socket_is_a_disconnect(secure, dial):
    """That is how asyncio closes, and the orders must not stay until a timeout."""
    book = await dial.new_book(secure)
    feed = await dial.feed(secure, m.SubscribeBook(book, 1))
    await feed.until(m.BookReady)
    wire = await dial.orders(secure, cancel_on_disconnect=True)
    await wire.ask(m.Add, 1, book, BUY, 100, 1)
    wire.writer.close()
    async with asyncio.timeout(20):  # asyncio itself gives up after 30 s
        assert [(await feed.next()).qty for _ in range(2)] == [1, 0]


async def test_a_client_that_is_wrong_about_tls_is_told(secure, shared, dial):
    with pytest.raises(ssl.SSLError):
        await dial.port(shared.port)
    dial.tls = None
    assert await (await dial.knock(secure)).goodbye() == m.Goodbye(
        "bad_frame", "this port needs TLS"
    )
    for data in (b"\x16" + bytes(100), b"\x16\x03\x01\x00\x05hello"):
        wire = await dial.port(secure.feed_port)
        wire.writer.write(data)
        assert b"bad_frame" not in await wire.reader.read()


def test_an_unusable_certificate_is_one_clear_line(tmp_path):
    (tmp_path / "pem").write_text("junk")
    options = "--tls-cert", tmp_path / "pem", "--tls-key", tmp_path / "pem"
    venue = VenueProcess(tmp_path, None, *options)
    assert venue.launch().process.wait(60) == 1
    [line] = venue.output.splitlines()
    assert f"cannot use {tmp_path / 'pem'}" in line


def certify(folder):
    """Writes a new certificate over the last, and gives a strict client's context for it."""
    authority, context = trustme.CA(), ssl.create_default_context()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "pem")
    authority.configure_trust(context)
    context.options &= ~ssl.OP_IGNORE_UNEXPECTED_EOF
    return context


def greet(context, port, *login):
    plain = socket.create_connection(("127.0.0.1", port), 30)
    sock = context.wrap_socket(plain, server_hostname="127.0.0.1", suppress_ragged_eofs=False)
    sock.sendall(encoded(*login))
    return sock


def read_to_the_end(sock):
    with sock:
        return b"".join(iter(lambda: sock.recv(4096), b""))


def test_every_clean_end_of_tls_has_its_close_notify(start, tmp_path):
    context = certify(tmp_path)
    venue = start("", "--tls-cert", tmp_path / "pem", "--tls-key", tmp_path / "pem")
    assert b"bad_version" in read_to_the_end(greet(context, venue.port, m.Login(9, "a")))
    stranger = greet(context, venue.port)
    replaced = greet(context, venue.port, m.Login(1, "a"))
    replaced.recv(4096)
    both = greet(context, venue.port, m.Login(1, "a")), greet(context, venue.feed_port, [20, 1])
    assert b"replaced" in read_to_the_end(replaced)
    both[1].recv(4096)
    venue.process.terminate()
    assert all(b"shutdown" in read_to_the_end(sock) for sock in (*both, stranger))


async def test_sighup_renews_the_certificate_unless_the_new_one_is_unusable(start, dial, tmp_path):
    dial.tls = certify(tmp_path)
    venue = start("", "--tls-cert", tmp_path / "pem", "--tls-key", tmp_path / "pem")
    (tmp_path / "pem").write_text("junk")
    venue.process.send_signal(signal.SIGHUP)
    await soon(lambda: "cannot use" in venue.output)
    earlier = await dial.orders(venue)

    dial.tls = certify(tmp_path)
    venue.process.send_signal(signal.SIGHUP)
    await soon(lambda: "has read its certificate again" in venue.output)
    await dial.orders(venue), await dial.feed(venue)
    assert words(await earlier.ask(m.Cancel, 1)) == ["rejected unknown_order"]
