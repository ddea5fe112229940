from xml.etree import ElementTree

import pytest

from pricetime.clients.fix import dictionary
from pricetime.clients.fix.codec import Parser
from pricetime.clients.fix.validation import find_fault
from tests.clients.fix.engines import DICTIONARY
from tests.clients.fix.peers import sealed

TIME = "20240229-23:59:60.123"
HEADER = f"34=2|49=A|52={TIME}|56=B"
ORDER = f"35=D|{HEADER}|11=a|54=1|55=X|60={TIME}|40=2"


def fault(content):
    parser = Parser()
    parser.receive(sealed(content))
    found = find_fault(parser.read())
    return found and (found.reason, found.tag)


@pytest.mark.parametrize(
    "content",
    [
        f"35=0|56=B|52={TIME}456|49=A|34=002",
        f"{ORDER}|38=002000.00|44=-.5|18=6 1|21=3|167=CS",
        f"{ORDER}|386=0",
        f"{ORDER}|453=2|448=a|447=D|802=2|523=x|523=y|803=1|452=3|448=b|58={'x' * 999}|93=1|89=|",
        f"35=8|{HEADER}|448=a|448=b",  # unsupported, so its groups are unknown
    ],
)
def test_a_valid_message_passes(content):
    assert fault(content) is None


@pytest.mark.parametrize(
    ("content", "reason", "tag"),
    [
        (f"{ORDER}|999=a", 0, 999),
        (f"{ORDER}|5000=a", 0, 5000),
        (f"{ORDER}|20=0", 0, 20),  # FIX 4.2 had it
        (f"35=0|-1=a|{HEADER}", 0, -1),
        (f"35=0|34=2|49=A|52={TIME}", 1, 56),
        (ORDER.replace("|11=a", ""), 1, 11),
        (f"35=0|{HEADER}|55=X", 2, 55),
        (f"{ORDER}|448=a", 2, 448),
        (f"{ORDER}|58=", 4, 58),
        (f"35=|{HEADER}", 4, 35),
        (f"{ORDER}|21=4", 5, 21),
        (f"{ORDER}|167=BOO", 5, 167),
        (f"{ORDER}|18=6 T", 5, 18),
        (f"{ORDER}|1={'x' * 257}", 5, 1),
        (f"{ORDER}|38=+200.00", 6, 38),
        (f"{ORDER}|38=1e3", 6, 38),
        (f"{ORDER}|38=²", 6, 38),
        (f"{ORDER}|59=11", 6, 59),
        (f"{ORDER}|126=20040415", 6, 126),
        (f"{ORDER}|114=y", 6, 114),
        (f"{ORDER}|386=x|336=a", 6, 386),
        (f"35=*|{HEADER}", 11, 35),
        (f"{ORDER}|40=1", 13, 40),
        (f"35=0|{HEADER}|49=A", 13, 49),
        (f"35=0|{HEADER}|9=5", 13, 9),
        (f"35=1|112=a|{HEADER}", 14, 34),
        (f"35=1|{HEADER}|93=1|89=a|112=a", 14, 112),
        (f"{ORDER}|453=1|447=D|448=a", 15, 447),
        (f"{ORDER}|386=3|336=a|336=b", 16, 386),
        (f"{ORDER}|453=1|448=a|802=0|523=x", 16, 802),
    ],
)
def test_a_fault_is_named_with_its_tag(content, reason, tag):
    assert fault(content) == fault(content) == (reason, tag)  # the second time, its shape is known


def test_the_tables_agree_with_quickfix_s_dictionary():
    root = ElementTree.parse(DICTIONARY).getroot()
    fields = {field.get("name"): field for field in root.find("fields")}
    components = {component.get("name"): component for component in root.find("components")}
    messages = {message.get("msgtype"): message for message in root.find("messages")}

    def members(node, is_required=True):
        for child in node:
            must = is_required and child.get("required") == "Y"
            if child.tag == "component":
                yield from members(components[child.get("name")], must)
            else:
                yield fields[child.get("name")], must, child

    def compare(layout, node, is_group=False):
        theirs = {int(member[0].get("number")): member for member in members(node)}
        assert layout.tags.keys() == theirs.keys() - dictionary.FRAME
        if is_group:
            assert next(iter(layout.tags)) == next(iter(theirs))
        else:
            assert set(layout.required) == {tag for tag in layout.tags if theirs[tag][1]}
        for tag, group in layout.tags.items():
            field, _, child = theirs[tag]
            assert (group is not None) == (child.tag == "group")
            if group:
                compare(group, child, is_group=True)
            if ours := dictionary.VALUES.get(tag) or dictionary.LISTS.get(tag):
                assert ours == {value.get("enum") for value in field}
            is_text = field.get("type") in "MULTIPLEVALUESTRING DATA CURRENCY COUNTRY EXCHANGE"
            assert (tag in dictionary.FORMATS) != is_text

    assert {int(field.get("number")) for field in fields.values()} == dictionary.TAGS
    assert messages.keys() == dictionary.KINDS
    compare(dictionary.HEADER, root.find("header"))
    compare(dictionary.TRAILER, root.find("trailer"))
    for kind, layout in dictionary.BODIES.items():
        compare(layout, messages[kind])
