import json
import re
import tomllib
from decimal import Decimal
from pathlib import Path

import msgspec
import pytest

from pricetime.config import (
    ConfigError,
    instrument_from_settings,
    load_book_config,
    load_config,
)
from pricetime.config.values import Table
from pricetime.engine import BookConfig

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "config/example.toml"
MANUAL = (ROOT / "docs/configuration.md").read_text()
ACME = '[[instruments]]\nsymbol = "ACME"\ntick = 0.05\nlot = 10\n'


@pytest.fixture
def saved(tmp_path):
    def save(content, name="venue.toml"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def test_without_a_file_or_instruments_the_venue_trades_demo(saved):
    (demo,) = load_config(None).instruments
    assert (demo.symbol, demo.tick, demo.lot) == ("DEMO", Decimal("0.01"), 1)
    config = load_config(saved("[server]\nport = 9000"))
    assert (config.instruments, config.server.port) == ((demo,), 9000)


def test_the_example_loads_alike_from_toml_and_json(saved):
    toml = EXAMPLE.read_text()
    config = load_config(saved(toml))
    assert [each.symbol for each in config.instruments] == ["ACME", "BTC/USD"]
    assert config.accounts[1].limits().max_notional == 250_000
    for name in ("venue.json", "venue.conf"):
        assert load_config(saved(json.dumps(tomllib.loads(toml)), name)) == config


@pytest.mark.parametrize(
    "text",
    [
        '[[accounts]]\nname = "a"\nmax_notional = 1234567890123456.78',
        '[[accounts]]\nname = "a"\nmax_notional = "1234567890123456.78"',
        '{"accounts": [{"name": "a", "max_notional": 1234567890123456.78}]}',
    ],
)
def test_decimals_never_pass_through_a_float(saved, text):
    assert load_config(saved(text)).accounts[0].max_notional == Decimal("1234567890123456.78")


def test_an_instruments_limits_become_ticks_and_lots(saved):
    limits = "min_price = -1\nmax_price = 50\nmin_qty = 20\nmax_qty = 500\nmax_orders = 7.0\n"
    breaker = "band_percent = 2.5\nreference_price = 10\nauction_s = 0.1"
    assert load_config(saved(ACME + limits + breaker)).instruments[0].book_config() == BookConfig(
        7,
        min_price_tick=-20,
        max_price_tick=1000,
        min_volume=2,
        max_volume=50,
        band_bps=250,
        reference_tick=200,
        auction_ns=100_000_000,
        tick=Decimal("0.05"),
        lot=10,
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    "text", ['# €\r\n[[accounts]]\r\nname = "Zürich"\r\n', '{"accounts": [{"name": "Zürich"}]}']
)
def test_a_file_saved_on_windows_reads_like_a_clean_one(saved, text, encoding):
    assert load_config(saved(text.encode(encoding))).accounts[0].name == "Zürich"


def test_an_accent_saved_apart_from_its_letter_is_the_same_name(saved):
    assert load_config(saved('[[accounts]]\nname = "Zu\u0308rich"')).accounts[0].name == "Zürich"


def test_paths_are_relative_to_the_file(saved, tmp_path, monkeypatch):
    saved('[server]\ntls_cert = "tls/a.pem"\ntls_key = "/keys/a"\n[journal]\ndata = "~/venue"')
    monkeypatch.chdir(tmp_path.parent)
    config = load_config(f"{tmp_path.name}/venue.toml")
    assert config.server.tls_cert == str(tmp_path / "tls/a.pem")
    assert config.server.tls_key == "/keys/a"
    assert config.journal.data == str(Path.home() / "venue")


def test_any_number_of_ports_may_be_left_to_the_system(saved):
    assert load_config(saved("[server]\nport = 0\nfeed_port = 0")).server.feed_port == 0


MISTAKES = {
    "[sever]": "unknown key 'sever': did you mean server?",
    ACME + "max_qyt = 1": "unknown key 'max_qyt' in instruments[ACME]: did you mean max_qty?",
    "[server]\nzzz = 1": "unknown key 'zzz' in server: choose from host, port,",
    "[instruments]": "instruments must be a list of tables, each under [[instruments]]",
    "server = 1": "server must be a table of keys, not 1",
    ACME + "[[instruments]]\ntick = 1": "instruments[#2].symbol is missing",
    ACME.replace("ACME", "=A1"): "instruments[#1].symbol must be a name of up to 64",
    ACME.replace('"ACME"', "7203"): "instruments[#1].symbol must be text in quotes, not 7203",
    "[journal]\ndata = 2030": "journal.data must be text in quotes, not 2030",
    ACME.replace("0.05", "0"): "instruments[ACME].tick must be above zero, not 0",
    ACME.replace("0.05", "nan"): "tick must be a number such as 0.25, not NaN",
    ACME.replace("0.05", "true"): "tick must be a number such as 0.25, not true",
    ACME.replace("0.05", '"0,05"'): "tick must be a number such as 0.25, not '0,05'",
    ACME.replace("0.05", '"1_0"'): "tick must be a number such as 0.25, not '1_0'",
    ACME.replace("0.05", "1e999999"): "tick has too many digits",
    ACME.replace("0.05", "1e" + "9" * 30): "a number has too many digits",
    ACME.replace("0.05", "0.1234567891"): "tick may have 9 significant digits",
    ACME + "min_price = 0.07": "min_price: 0.07 is not a multiple of the tick 0.05",
    ACME + "min_price = 5\nmax_price = 4": "max_price must be at least min_price (5.00), not 4",
    ACME + "min_qty = 50\nmax_qty = 40": "max_qty must be at least min_qty (50), not 40",
    ACME + "min_qty = 0": "instruments[ACME].min_qty must be at least 10, not 0",
    ACME + "max_price = 4\nreference_price = 5": "reference_price must be at most 4.00, not 5",
    ACME + "band_percent = 0": "band_percent must be at least 0.01, not 0",
    ACME + "max_orders = 1e12": "instruments[ACME].max_orders must be a whole number from 1 to",
    ACME + "auction_s = 1e-12": "auction_s must be from 0.001 to 86400 seconds",
    ACME + ACME: "instruments lists ACME more than once",
    '[[accounts]]\nname = "a"\n' * 2: "accounts lists a more than once",
    '[[accounts]]\nname = "a"\nmax_notional = -1': "accounts[a].max_notional must be above zero",
    '[[accounts]]\nname = "a"\noperator = "maybe"': "operator must be true or false, not 'maybe'",
    "[server]\nport = 7002": "server.feed_port must differ from port, but both are 7002",
    "[server]\nport = 70000": "server.port must be a whole number from 0 to 65535, not 70000",
    "[server]\nport = 70.5": "server.port must be a whole number from 0 to 65535, not 70.5",
    '[server]\ntls_cert = "a"': "server.tls_cert needs tls_key as well",
    '[server]\ntls_key = "a"': "server.tls_key needs tls_cert as well",
    "[server]\ncpus = [0, 1]": "server.cpus must be a list of three CPU numbers",
    "[journal]\nkeep_snapshots = 1": "journal.keep_snapshots must be 0 (keep everything) or at",
    '[journal]\nsync = "no"': "journal.sync must be 'always' or 'never', not 'no'",
    '[journal]\ndata = "C:\\temp"': "data must be text, without control characters, not 'C:\\temp'",
    '[journal]\ndata = "~-nobody-/x"': "journal.data: there is no home folder",
    '# ü\n[journal]\ndata = "'.encode() + b'\xfc"': "journal.data holds bytes that are not text",
    "[limits]\nheartbeat_s = 10": "limits.heartbeat_s must be below silence_timeout_s (10)",
    "[limits]\nmax_reports_kept = 5": "max_reports_kept must be at least min_reports_kept",
    "version = 2\nnovelty = 1": "version 2 needs a newer pricetime",
    "version = 0": "version must be 1, not 0",
    "[server]\nport = ": "not valid TOML: Invalid value",
    '{"server": {},}': "not valid JSON",
    '{"server": {"port": 1, "port": 2}}': "the key 'port' is given twice",
    '{"a":' * 100_000: "nested too deeply",
}


@pytest.mark.parametrize(("text", "cause"), MISTAKES.items(), ids=lambda text: text[:40])
def test_a_mistake_names_the_file_the_key_and_the_cause(saved, text, cause):
    path = saved(text)
    with pytest.raises(ConfigError) as caught:
        load_config(path)
    assert str(caught.value).startswith(f"{path}: ")
    assert cause in str(caught.value)


def test_a_missing_file_is_a_config_error(tmp_path):
    with pytest.raises(ConfigError, match=r"absent\.toml: No such file"):
        load_config(tmp_path / "absent.toml")


@pytest.mark.parametrize("key", ["token", "token_hash"])
def test_a_token_in_the_wrong_place_is_not_repeated(saved, key):
    with pytest.raises(ConfigError, match="token_hash") as caught:
        load_config(saved(f'[[accounts]]\nname = "a"\n{key} = "hunter2"'))
    assert "hunter2" not in str(caught.value)


def test_settings_given_as_text_mean_what_the_table_does(saved):
    settings = {
        "symbol": "ACME",
        "tick": "0.05",
        "lot": "10",
        "max_orders": "5",
        "auction_s": "0.5",
    }
    (table,) = load_config(saved(ACME + "max_orders = 5\nauction_s = 0.5")).instruments
    assert instrument_from_settings(settings) == table
    with pytest.raises(ConfigError, match=r"^lot must be above zero, not -1$"):
        instrument_from_settings(settings | {"lot": "-1"})


def test_a_book_config_loads_from_toml_or_json(saved):
    want = BookConfig(100, 8192, tick=Decimal("0.1"))
    toml = "order_pool_capacity = 100\nprice_level_count = 8192\ntick = 0.1"
    assert load_book_config(saved(toml)) == want
    assert load_book_config(saved(json.dumps(tomllib.loads(toml)), "book.json")) == want


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"max_order_ids": 1}', "did you mean max_order_id"),
        ('{"order_pool_capacity": 0}', "book.json: order_pool_capacity must be from 1"),
        ("[]", "must hold one object"),
    ],
)
def test_a_bad_book_config_is_a_value_error_that_names_the_key(saved, text, cause):
    with pytest.raises(ValueError, match=cause):
        load_book_config(saved(text, "book.json"))


def test_the_manual_has_every_key():
    pages = "".join((ROOT / f"docs/{name}.md").read_text() for name in ("money", "schedules"))
    for table in Table.__subclasses__():
        for field in msgspec.structs.fields(table):
            assert re.search(rf"`\[*{field.name}\]*`", MANUAL + pages), field.name


def test_the_manuals_examples_load_alike(saved):
    toml, as_json = re.findall(r"```(?:toml|json)\n(.*?)```", MANUAL, re.DOTALL)
    assert load_config(saved(toml)) == load_config(saved(as_json, "venue.json")) != load_config()
