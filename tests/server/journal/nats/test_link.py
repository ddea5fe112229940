"""Addresses, credentials and TLS."""

import base64
import json
import os

import nkeys
import pytest
import trustme

from pricetime.cli.nodes import Nodes, free_ports
from pricetime.server.journal import JournalError
from pricetime.server.journal.nats import stream as stream_module
from pricetime.server.journal.nats.link import Address
from tests.server.journal.logs import leading, orders


@pytest.fixture
def impatient(monkeypatch):
    return lambda: monkeypatch.setattr(stream_module, "CONNECT_PATIENCE_S", 0)


def test_an_address_shows_its_servers_and_stream_and_no_password():
    address = Address("nats://venue:p%40ss@a:1,nats://b:2/metals")
    assert str(address) == "nats://a:1,nats://b:2/metals"
    assert address.login == {"user": "venue", "password": "p@ss"}
    assert str(Address("tls://token@[::1]:4222")) == "tls://[::1]:4222/pricetime"


@pytest.mark.parametrize(
    "url",
    [
        "http://venue:secret@a:1",
        "nats://venue:secret@a:port",
        "nats://venue:secret/more@a:1",
        "nats://venue:12,secret@a:1",
        "nats://venue:secret@a:1/two.words",
        "nats://venue:secret@a:1/one,nats://b:2/two",
        "nats://venue:secret@",
    ],
)
def test_a_bad_address_is_refused_without_being_repeated(url):
    with pytest.raises(JournalError, match="a journal's URL is") as refusal:
        Address(url)
    assert "secret" not in str(refusal.value)


def test_an_unreachable_server_is_one_clear_error(join, impatient):
    impatient()
    (port,) = free_ports(1)
    with pytest.raises(JournalError, match=f"127.0.0.1:{port}/.*refused"):
        join(f"nats://127.0.0.1:{port}")


def test_a_reader_does_not_make_a_stream(join, impatient):
    first = join()
    first.stream.link.insist(lambda js: js.delete_stream(first.stream.name))
    impatient()
    with pytest.raises(JournalError, match="stream not found"):
        join(read_only=True)


def test_a_password_and_mutual_tls_are_used_and_never_logged(join, tmp_path, impatient, caplog):
    caplog.set_level("DEBUG")
    authority, ca, pem = trustme.CA(), str(tmp_path / "ca.pem"), str(tmp_path / "both.pem")
    authority.cert_pem.write_to_path(ca)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    settings = f"""
        authorization {{ user: venue, password: "secret/1" }}
        tls {{ cert_file: "{pem}", key_file: "{pem}", ca_file: "{ca}", verify: true }}
    """
    tls = {"nats_ca": ca, "nats_cert": pem, "nats_key": pem}
    with Nodes(tmp_path, free_ports(1), settings=settings) as nodes:
        url = nodes.url.replace("//", "//venue:secret%2F1@")
        primary = leading(join(url, **tls))
        primary.append(orders(1))
        link = primary.bucket._link
        trustme.CA().cert_pem.write_to_path(ca)  # each new connection reads the files again
        link.ask(lambda _: link.client.close())
        with pytest.raises(JournalError, match="certificate verify failed"):
            link.ask(lambda js: js.account_info())
        authority.cert_pem.write_to_path(ca)
        primary.close()
        impatient()
        with pytest.raises(JournalError, match="Authorization") as refusal:
            join(url.replace("%2F1", "2"), **tls)
        with pytest.raises(JournalError, match="certificate verify failed"):
            join(url)
    assert "secret" not in caplog.text + str(refusal.value)


def test_asking_for_tls_never_falls_back_to_plain_text(join, node, impatient):
    join()
    impatient()
    with pytest.raises(JournalError, match="secure connection"):
        join(node.url.replace("nats:", "tls:"))


def key_pair(prefix):
    return nkeys.from_seed(nkeys.encode_seed(os.urandom(32), prefix))


def jwt(issuer, subject, **claims):
    def encoded(data):
        return base64.urlsafe_b64encode(data).rstrip(b"=")

    body = {"iss": issuer.public_key.decode(), "sub": subject.public_key.decode()}
    parts = [{"typ": "JWT", "alg": "ed25519-nkey"}, body | {"nats": claims | {"version": 2}}]
    signed = b".".join(encoded(json.dumps(part).encode()) for part in parts)
    return (signed + b"." + encoded(issuer.sign(signed))).decode()


def test_a_credentials_file_logs_in(join, tmp_path):
    operator, user = key_pair(nkeys.PREFIX_BYTE_OPERATOR), key_pair(nkeys.PREFIX_BYTE_USER)
    system, account = (key_pair(nkeys.PREFIX_BYTE_ACCOUNT) for _ in range(2))
    free = {"subs": -1, "data": -1, "payload": -1}
    limits = free | {"conn": -1, "disk_storage": -1, "mem_storage": -1}
    settings = f"""
        operator: {jwt(operator, operator, type="operator")}
        system_account: {system.public_key.decode()}
        resolver: MEMORY
        resolver_preload: {{
            {system.public_key.decode()}: {jwt(operator, system, type="account")}
            {account.public_key.decode()}: {jwt(operator, account, type="account", limits=limits)}
        }}
    """
    credentials = tmp_path / "venue.creds"
    with pytest.raises(JournalError, match=r"venue\.creds: No such file"):
        join(nats_credentials=str(credentials))
    credentials.write_text("nothing of the kind\n")
    with pytest.raises(JournalError, match=r"venue\.creds is not a NATS credentials file"):
        join(nats_credentials=str(credentials))
    credentials.write_text(
        f"-----BEGIN NATS USER JWT-----\n{jwt(account, user, type='user', **free)}\n"
        "------END NATS USER JWT------\n\n"
        f"-----BEGIN USER NKEY SEED-----\n{user.seed.decode()}\n------END USER NKEY SEED------\n"
    )
    with Nodes(tmp_path, free_ports(1), settings=settings) as nodes:
        primary = leading(join(nodes.url, nats_credentials=str(credentials)))
        primary.append(orders(1))
        assert primary.stream.state().messages >= 2
        primary.close()
