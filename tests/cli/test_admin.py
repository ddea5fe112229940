"""`pricetime admin`."""

from decimal import Decimal

import pytest

from pricetime.cli.main import main
from pricetime.clients import Client


@pytest.fixture
def admin(venue, capsys):
    def run(line):
        status = main(["admin", *line.split(), "--port", str(venue.port)])
        return status, "".join(capsys.readouterr()).strip()

    return run


def test_each_action_takes_effect(venue, admin):
    assert admin("add NEW --tick 0.5 --lot 10 --max-qty 50") == (0, "NEW is listed")
    with Client(venue.address, account="maker") as maker:
        assert maker.instruments["NEW"].tick == Decimal("0.5")
        assert maker.buy("NEW", 60, 1).reason == "bad_quantity"
        for action, phase in ("halt", "halted"), ("auction", "auction"), ("resume", "continuous"):
            assert admin(f"{action} NEW")[0] == 0
            assert (maker.depth("NEW").phase, maker.depth("DEMO").phase) == (phase, "continuous")
        maker.buy("NEW", 10, 1)
        assert (admin("cancel maker")[0], maker.open_orders()) == (0, [])
        assert (admin("disable maker")[0], maker.buy("NEW", 10, 1).reason) == (
            0,
            "account_disabled",
        )
        assert (admin("enable maker")[0], maker.buy("NEW", 10, 1).status) == (0, "open")


def test_a_refusal_names_its_cause_and_fails(admin):
    for line, cause in {
        "halt DEMO --account maker": "'maker' is not an operator",
        "halt NOPE": "no instrument 'NOPE'",
        "disable nobody": "no account 'nobody'",
        "add DEMO --tick 1 --lot 1": "already listed",
        "add NEW --tick 1": "lot",
        "add NEW --tick 2 --lot 1 --min-price 3": "3 is not a multiple of the tick 2",
        "halt DEMO --tick 1": "--tick is only for add",
    }.items():
        status, output = admin(line)
        assert status == 1 and cause in output and "\n" not in output, output
