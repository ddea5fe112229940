"""A reload's way to the standbys."""

import re
from pathlib import Path

import pytest

from pricetime.server.network.operating.reloading import for_standbys, from_primary
from tests.server.network.operating.office import BOOK, parse

DOCS = Path(__file__).parents[4] / "docs"
EXAMPLES = [
    text
    for page in ("schedules.md", "money.md")
    for text in re.findall(r"```toml\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
]


@pytest.mark.parametrize("text", EXAMPLES, ids=range(len(EXAMPLES)))
def test_a_standby_gets_the_configuration_that_was_reloaded(text):
    assert from_primary(parse(""), for_standbys(parse(text))) == parse(text)


def test_a_server_keeps_its_own_addresses_and_tells_no_password():
    own = 'server.port = {}\njournal.url = "nats://venue:{}@a:1"\nlimits.max_orders = {}\n'
    reloaded = for_standbys(parse(own.format(1, "secret", 5) + BOOK))
    standby = parse(own.format(2, "other", 9))
    assert from_primary(standby, reloaded) == parse(own.format(2, "other", 5) + BOOK)
    assert b"secret" not in reloaded
