"""The tables of docs/admin-protocol.md say what the code does."""

from pathlib import Path
from typing import get_args

from msgspec import inspect

from pricetime.protocol import operating as m
from tests.protocol.test_reference import rows, type_name

PAGE = (Path(__file__).parents[2] / "docs" / "admin-protocol.md").read_text()


def kind_of(info):
    match info:
        case inspect.UnionType(types=[kind, _]):
            return kind_of(kind) + "?"
        case inspect.ListType(item_type=item):
            return f"[{kind_of(item)}]"
        case inspect.StructType(cls=cls):
            return cls.__name__
        case inspect.DecimalType():
            return "decimal"
    return type_name(info)


def fields_of(cls):
    words = []
    for field in inspect.type_info(cls).fields:
        kind = "id" if field.name.endswith("id") else kind_of(field.type)
        default = {"None": "nil", "": '""'}.get(str(field.default), field.default)
        words.append(
            field.name + f":{kind}" * (kind != "int") + f"={default}" * (not field.required)
        )
    return " ".join(words)


def test_every_message_and_row_has_its_fields():
    kinds = get_args(m.OperatorRequest | m.OperatorQuery | m.OperatorAnswer)
    messages = [
        [str(cls.__struct_config__.tag), cls.__name__, fields_of(cls)]
        for cls in kinds
        if cls.__module__ == m.__name__
    ]
    assert [row[:3] for row in rows(PAGE) if row[0].isdigit()] == messages
    documented = [row[:2] for row in rows(PAGE.split("## Rows")[1])][1:]
    assert documented == [[cls.__name__, fields_of(cls)] for cls in m.Row.__subclasses__()]
