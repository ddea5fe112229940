"""What each column of a header stands for, under our names or other people's."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from shlex import quote

from pricetime.cli.files.cells import word
from pricetime.cli.files.layout import IGNORED, INDEX, Layout
from pricetime.cli.files.rows import RowError
from pricetime.config.text import MAX_QUOTED, composed, hint, quoted

MAX_COLUMNS = 100  # with the empty ones of a spreadsheet; short rows are padded to as many
COLUMNS = (
    "action", "account", "id", "symbol", "side", "price", "qty", "tif", "stop", "trigger",
    "display", "post_only", "stp", "total_qty", "expire", "time", "asset", "amount", "type",
    "is_buy",
)  # fmt: skip
_OTHER_NAMES = {
    "action": "command cmd op operation event event_type",
    "account": "account_id trader trader_id user user_id owner owner_id",
    "id": "order_id oid order_no order_number",
    "symbol": "ticker instrument",
    "side": "direction buy_sell buy/sell",
    "price": "limit_price px",
    "qty": "quantity size volume shares order_qty",
    "tif": "time_in_force",
    "stop": "stop_price",
    "time": "timestamp ts date datetime timestamp_ns timestamp_us timestamp_ms time_ns ts_ns",
    "type": "order_type ord_type",
    IGNORED: "seq sequence",
}
_SAVED_INDEX = re.compile(r"unnamed:0(\.\d+)?")  # pandas' own, once it has been read and saved


def key(title: str) -> str:
    """The same for `Order ID`, `OrderId` and `order_id`."""
    return word(composed(title)).replace("_", "")


NAMES = {
    key(title): name
    for name in (*COLUMNS, IGNORED)
    for title in f"{name if name in COLUMNS else ''} {_OTHER_NAMES.get(name, '')}".split()
}


@dataclass(frozen=True)
class Header:
    """A line that may be the header."""

    delimiter: str
    titles: Sequence[str]
    chosen: Mapping[str, str] = field(default_factory=dict)  # the user's name for a title

    @property
    def names(self) -> list[str | None]:
        """None for a title that is not known."""
        known = NAMES | {key(title): name for title, name in self.chosen.items()} | {"": ""}
        keys = map(key, self.titles)
        return [IGNORED if _SAVED_INDEX.fullmatch(each) else known.get(each) for each in keys]

    @property
    def known(self) -> int:
        return sum(map(bool, self.names))

    def layout(self) -> Layout:
        """Raises RowError if it cannot be used."""
        if len(self.titles) > MAX_COLUMNS:
            raise RowError(f"more than {MAX_COLUMNS} columns")
        for title in self.chosen:
            if key(title) not in map(key, self.titles):
                raise RowError(f"an option names the column {quoted(title)}, and there is none")
        names = [self._known(place, name) for place, name in enumerate(self.names)]
        self._share_out(names)
        self._check_repeats(names)
        self._check_enough(names)
        return Layout(self.delimiter, (names[0] or INDEX, *names[1:]), tuple(self.titles))

    def _known(self, place: int, name: str | None) -> str:
        if name is None:
            title = self.titles[place]
            cause = f"unknown column {quoted(title)}: {hint(word(title), COLUMNS)}"
            raise RowError(f"{cause}{'.' * (cause[-1] != '?')} {_options(title)}", place + 1)
        return name

    def _share_out(self, names: list[str]) -> None:
        """Some titles mean one thing or another, by what stands beside them."""
        if "asset" in names and "amount" not in names and "symbol" not in names:
            names[names.index("asset")] = "symbol"
        types = [place for place, name in enumerate(names) if name == "type"]
        if len(types) == 2 and "action" not in names:
            names[min(types, key=lambda place: key(self.titles[place]) != "type")] = "action"
        preferred = {"time", *map(key, self.chosen)}
        times = [place for place, name in enumerate(names) if name == "time"]
        for place in sorted(times, key=lambda each: key(self.titles[each]) not in preferred)[1:]:
            if key(self.titles[place]) not in preferred:
                names[place] = IGNORED

    def _check_repeats(self, names: list[str]) -> None:
        terms = ["side" if name == "is_buy" else name for name in names]
        for place, term in enumerate(terms):
            if term not in ("", IGNORED) and (first := terms.index(term)) < place:
                title = self.titles[place]
                advice = "" if key(title) == key(self.titles[first]) else f". {_options(title)}"
                raise RowError(f"{term} is column {first + 1} already{advice}", place + 1)

    def _check_enough(self, names: list[str]) -> None:
        if "amount" in names and "asset" not in names:
            place = names.index("amount")
            cause = f"an amount is a transfer's, and needs an asset. {_options(self.titles[place])}"
            raise RowError(cause, place + 1)
        if "action" in map(key, self.titles) and "action" in names:
            return
        needs: list[tuple[str, ...]] = [("id", "side")]
        if "action" not in names:
            needs = [("side", "is_buy", "type"), ("price", "type"), ("qty",)]
        for any_of in needs:
            if set(any_of).isdisjoint(names):
                name = any_of[0]
                raise RowError(f"the header has no {name}: name it with --column {name}=TITLE")


def _options(title: str) -> str:
    shown = quote(title) if title.isprintable() and len(title) <= MAX_QUOTED else "TITLE"
    return f"Say what it holds, as with --column qty={shown}, or drop it with --ignore {shown}"
