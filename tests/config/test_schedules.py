import json
import re
import tomllib
from pathlib import Path

import pytest

from pricetime.config import ConfigError, load_config

MANUAL = Path(__file__).parents[2] / "docs/schedules.md"
EXAMPLE = "".join(re.findall(r"```toml\n(.*?)```", MANUAL.read_text(), re.S))


def test_the_manuals_examples_load_alike_from_toml_and_json(tmp_path):
    (tmp_path / "a.toml").write_text(EXAMPLE)
    (tmp_path / "a.json").write_text(json.dumps(tomllib.loads(EXAMPLE), default=str))
    config = load_config(tmp_path / "a.toml")
    assert (len(config.schedules), len(config.rounds)) == (2, 1)
    assert load_config(tmp_path / "a.json") == config


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("America/New_York", "New York", "schedules[#1].zone must be a time zone such as"),
        ("America/New_York", "../etc", "zone must be a time zone"),
        ("America/New_York", "America", "zone must be a time zone"),
        ('"09:00"', '"09:45"', "less than a day after opening_auction"),
        ('"15:50"', '"16:00"', "no two are at one time"),
        ('"16:00"', '"4pm"', "close must be a time of day"),
        ('"16:00"', "1600", "close must be a time of day"),
        ('"16:00"', '"16:00Z"', "without a zone"),
        ("2030-12-25", '"12/25/2030"', "holidays must be a date"),
        ("dates = [2030-11-29]", "dates = []", "dates must name at least one"),
        ("dates = [2030-11-29]", "dates = [9999-12-31]", "dates must be from 1971"),
        ("dates = [2030-11-29]", 'days = ["monday"]', "days must be"),
        ("T14:00:00+02:00", "T14:00:00", "start must be a date and time with its offset"),
        ("start = 2030-06-01T14:00:00+02:00", "", "count needs start"),
        ("closed_s = 90", "closed_s = 0", "closed_s must be from 0.001"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    assert old in EXAMPLE
    (tmp_path / "a.toml").write_text(EXAMPLE.replace(old, new))
    with pytest.raises(ConfigError, match=re.escape(message)):
        load_config(tmp_path / "a.toml")
