import re
from decimal import Decimal
from pathlib import Path

import pytest

from pricetime.config import ConfigError, load_config
from pricetime.config.settings import from_settings, to_settings

MANUAL = Path(__file__).parents[2] / "docs/money.md"
[EXAMPLE] = re.findall(r"```toml\n(.*?)```", MANUAL.read_text(), re.S)


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "venue.toml").write_text(text)
        return load_config(tmp_path / "venue.toml")

    return load


def test_every_table_comes_back_from_its_flat_settings(load):
    config = load(
        EXAMPLE.replace(
            "[[accounts]]", "[[accounts]]\nopening = { USD = 12345678901234567890.1234 }"
        )
    )
    assert config.accounts[0].opening == {"USD": Decimal("12345678901234567890.1234")}
    assert to_settings(config.accounts[0])["credit.ACME"] == "unlimited"
    for table in (*config.assets, *config.instruments, *config.accounts):
        assert from_settings(type(table), to_settings(table)) == table


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('quote = "USD"', "", "instruments[ACME].base needs quote"),
        ('quote = "USD"', 'quote = "ACME"', "base and quote must differ"),
        ('quote = "USD"', 'quote = "usd"', "quote names 'usd', which is not an asset"),
        ('base = "ACME"\nquote = "USD"', "", "maker_fee_bps needs base and quote"),
        ('credit = "unlimited"\n', "max_balance = 5\n", "without a max_balance"),
        ('max_balance = { ACME = "unlimited" }', "max_balance = { USD = 5 }", "cannot limit USD"),
        ("lot = 1", "lot = 0.5", "a unit of 0.5 would do"),
        ('unit = "0.0001"', "unit = 1", "a unit of 0.01 would do"),
        ('unit = "0.0001"', "unit = 0", "assets[USD].unit must be above zero"),
        ("min_price = 1", "min_price = 0", "min_price must be above zero"),
        ("credit = 100 ", "credit = -1 ", "assets[ACME].credit must be from 0"),
        ("credit = 100 ", 'credit = "lots" ', 'credit must be a number or "unlimited"'),
        ("credit = 100 ", "credit = inf ", 'credit must be a number or "unlimited"'),
        ('credit = { ACME = "unlimited" }', "credit = 5", "must be a table by asset"),
        (
            'credit = { ACME = "unlimited" }',
            "credit = { ACME = 0.5 }",
            "credit.ACME must be a multiple",
        ),
        ('credit = { ACME = "unlimited" }', "opening = { USD = -1 }", "opening.USD must be from 0"),
        ('credit = { ACME = "unlimited" }', "opening = { EUR = 1 }", "opening names 'EUR'"),
        ("maker_fee_bps = -1", "maker_fee_bps = -3", "maker_fee_bps must be at least -2.5"),
        ("maker_fee_bps = -1", "taker_fee_per_lot = 1", "make it at most 0.9997"),
        ("public = true", 'asset = "EUR"', "standings.asset names 'EUR'"),
        ('name = "ACME"', 'name = "USD"', "assets lists USD more than once"),
    ],
)
def test_a_mistake_is_named(load, old, new, message):
    assert old in EXAMPLE
    with pytest.raises(ConfigError, match=re.escape(message)):
        load(EXAMPLE.replace(old, new))
