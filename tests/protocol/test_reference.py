"""The tables of docs/protocol.md say what the code does."""

import re
from pathlib import Path
from typing import get_args

import pytest
from msgspec import inspect

from pricetime.engine import COMMAND, REPORT, codes
from pricetime.protocol import framing
from pricetime.protocol import messages as m
from pricetime.server.network import feed_port
from pricetime.server.publishing import writer, writers

PAGE = (Path(__file__).parents[2] / "docs" / "protocol.md").read_text()
CODES = {
    "side": codes.Side,
    "tif": codes.TimeInForce,
    "stp": codes.SelfTrade,
    "trigger": codes.Trigger,
    "order_type": codes.OrderType,
    "phase": codes.Phase,
    "channel": codes.Channel,
    "action": codes.Action,
    "flags": codes.Flag,
    "event": codes.Event,
    "detail": codes.Detail,
}


def rows(text):
    lines = [line for line in text.splitlines() if line.startswith("| ")]
    return [[cell.strip().strip("`") for cell in line.split("|")[1:-1]] for line in lines]


def table(heading):
    return rows(PAGE.split(f"# {heading}\n")[1].split("\n#")[0])[1:]


def type_name(info):
    match info:
        case inspect.UnionType(types=[kind, inspect.NoneType()]):
            return type_name(kind) + "?"
        case inspect.ListType(item_type=item):
            return f"[{type_name(item)}]"
        case inspect.IntType(ge=0):
            return "count" if info.le else "id"
    return {
        inspect.IntType: "int",
        inspect.BoolType: "bool",
        inspect.StrType: "str",
        inspect.BytesType: "bin",
        inspect.MemoryViewType: "bin",
        inspect.DictType: "map",
        inspect.TupleType: "level",
        inspect.StructType: "listing",
    }[type(info)]


def spelt(field):
    kind = "id" if field.name == "id" else type_name(field.type)
    text = field.name if kind == "int" else f"{field.name}:{kind}"
    default = {"None": "nil", "False": "false", "": '""'}.get(str(field.default), field.default)
    return text if field.required else f"{text}={default}"


def test_every_message_has_its_tag_and_fields():
    kinds = get_args(m.ToOrderPort | m.ToFeedPort | m.FromOrderPort | m.FromFeedPort)
    expected = [
        [str(info.tag), info.cls.__name__, " ".join(map(spelt, info.fields))]
        for info in inspect.multi_type_info(kinds)
    ]
    documented = [row[:3] for row in rows(PAGE) if row[0].isdigit() and row[1][0].isupper()]
    assert sorted(documented) == sorted(expected)


@pytest.mark.parametrize(("name", "dtype"), [("Command", COMMAND), ("Report", REPORT)])
def test_packed_records_have_their_offsets(name, dtype):
    assert dtype.itemsize == 64
    assert [row[:3] for row in table(f"{name} record")] == [
        [str(offset), f"{kind.kind}{8 * kind.itemsize}", field]
        for field, (kind, offset) in dtype.fields.items()
    ]


def test_every_code_has_its_number():
    documented = [
        (field, int(number), name)
        for field, values in table("Codes")
        for number, name in re.findall(r"(\d+) `(\w+)", values)
    ]
    assert documented == [
        (field, code.value, code.name.lower()) for field, kind in CODES.items() for code in kind
    ]


def test_every_goodbye_says_whether_to_try_again():
    assert [row[:2] for row in table("Goodbye reasons")] == [
        [reason, "yes" if reason in m.PASSING_REASONS else "no"] for reason in m.Reason
    ]


def test_the_limits_are_the_servers():
    assert [int(value.replace(",", "")) for _, value in table("Limits")] == [
        framing.MAX_GREETING_BYTES,
        framing.MAX_FRAME_BYTES,
        feed_port.MAX_FRAME_BYTES,
        framing.MAX_SERVER_FRAME_BYTES,
        framing.MAX_PACKED_RECORDS,
        codes.Bound.DEPTH_LEVELS,
        writer.MAX_UNSENT_REPORTS,
        writers.MAX_QUEUED_BYTES,
        feed_port.IDLE_MESSAGES_PER_S,
    ]
