import codecs

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pricetime.config.text import DAMAGED, decode

TEXT = "action,account\nadd,Zürich€\n"
SAVED = {
    "utf-8": TEXT.encode(),
    "utf-8 with a mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "big-endian utf-16": codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    "utf-16 without a mark": TEXT.encode("utf-16-le"),
    "big-endian utf-16 without a mark": TEXT.encode("utf-16-be"),
    "utf-32": TEXT.encode("utf-32"),
    "windows": TEXT.encode("cp1252"),
}


def decoded(data, size=1 << 20, encoding=None):
    blocks = (data[start : start + size] for start in range(0, len(data), size))
    return "".join(decode(blocks, "file", encoding))


@pytest.mark.parametrize("size", [1, 3, 1000])
@pytest.mark.parametrize("form", SAVED)
def test_every_usual_encoding_gives_the_same_text(form, size):
    assert decoded(SAVED[form], size) == TEXT


@settings(derandomize=True, deadline=None)
@given(st.binary(max_size=30), st.integers(1, 5))
def test_where_blocks_are_cut_makes_no_difference(data, size):
    assert decoded(data, size) == decoded(data)


def test_falling_back_to_a_code_page_is_said(caplog):
    decoded(SAVED["utf-8"])
    assert not caplog.text
    decoded(SAVED["windows"])
    assert "file is not UTF-8" in caplog.text


def test_a_stray_byte_in_utf8_is_marked_and_changes_nothing_else():
    assert decoded("ü".encode() + b"\xfc" + "ü".encode()) == f"ü{DAMAGED}ü"


def test_a_named_code_page_is_used_unless_the_file_has_a_mark():
    assert decoded("стол".encode("cp1251"), encoding="cp1251") == "стол"
    assert decoded("стол".encode("utf-16"), encoding="cp1251") == "стол"


@pytest.mark.parametrize("order", ["le", "be"])
@pytest.mark.parametrize("encoding", ["utf-16", "UTF32"])
def test_a_named_encoding_needs_no_mark_for_its_byte_order(encoding, order):
    assert decoded(TEXT.encode(f"utf-{encoding[-2:]}-{order}"), encoding=encoding) == TEXT
