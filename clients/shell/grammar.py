"""The shell's language: reading a line, hinting at mistakes, and completing words."""

import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from typing import Any, NamedTuple

from pricetime.clients.requests import MARKET
from pricetime.clients.views import STPS, TRIGGERS

# Each command's form, and what it does.
COMMANDS = {
    "buy": ("buy QTY @ PRICE | market [OPTIONS]", "enter an order, as in: buy 10 @ 100.25"),
    "sell": ("sell QTY @ PRICE | market [OPTIONS]", "enter an order, as in: sell 5 market"),
    "cancel": ("cancel ID | all [buy|sell] [SYMBOL]", "end one order, or many"),
    "modify": ("modify ID [@ PRICE] [qty QTY] ...", "change an order; also total_qty and stop"),
    "reduce": ("reduce ID QTY", "take QTY off an order, which keeps its place"),
    "orders": ("orders", "your open orders"),
    "balances": ("balances", "your funds, positions and profit"),
    "standings": ("standings [ASSET]", "the accounts by profit, as far as you may see them"),
    "reports": ("reports all | own", "show reports on all of your orders, or on this shell's"),
    "book": ("book [SYMBOL] [LEVELS]", "the best prices"),
    "trades": ("trades [COUNT]", "the venue's latest trades"),
    "instruments": ("instruments", "each symbol, tick and lot"),
    "use": ("use SYMBOL", "choose the instrument for later commands"),
    "halt": ("halt [SYMBOL]", "for an operator: refuse new orders"),
    "auction": ("auction [SYMBOL]", "for an operator: collect orders without matching"),
    "resume": ("resume [SYMBOL]", "for an operator: uncross, and trade again"),
    "help": ("help [COMMAND]", "this list, or an order's options with: help buy"),
    "quit": ("quit", "leave; open orders stay open"),
}
ORDER_OPTIONS = {
    "SYMBOL": "another instrument than the one in use",
    "ioc": "cancel what does not trade at once",
    "fok": "trade all of it at once, or nothing",
    "day": "cancel it when the market closes",
    "post_only": "reject it if it would trade at once",
    "display QTY": "an iceberg that shows this much",
    "stop PRICE": "wait until the market reaches this price",
    "trigger trade|quote": "the price that the stop watches",
    "expire 30s|5m|2h|1d": "cancel it after this long",
    "stp MODE": f"on meeting your own order: {', '.join(STPS.codes)}",
    "id ID": "your own id for it",
}

_ALIASES = {"exit": "quit", "?": "help", "at": "@", "price": "@", "post-only": "post_only"}
_FLAGS: dict[str, tuple[str, Any]] = {
    MARKET: ("price", MARKET),
    "post_only": ("post_only", True),
    **{tif: ("tif", tif) for tif in ("gtc", "ioc", "fok", "day")},
}
_ORDER_WORDS = ["@", *_FLAGS, "display", "stop", "trigger", "expire", "stp", "id"]
_MODIFY_WORDS = ["@", "qty", "total_qty", "stop"]
_CHOICES = {"trigger": TRIGGERS.codes, "stp": STPS.codes}
_SCOPES = ["all", "own"]
_UNITS_S = {"s": 1, "m": 60, "h": 3600, "d": 86_400}
_NUMBER = re.compile(r"-?(\d+\.?\d*|\.\d+)", re.ASCII)


class Mistake(ValueError):
    """Nothing was sent, and the message says what to type instead."""


class Command(NamedTuple):
    name: str
    values: dict[str, Any]


def _hint(word: str, choices: Iterable[str], otherwise: str) -> str:
    spellings = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word.lower(), spellings, n=1)
    return f"did you mean {spellings[close[0]]}?" if close else otherwise


def _keyword(word: str) -> str:
    return _ALIASES.get(word.lower(), word.lower())


def _split(line: str) -> list[str]:
    """`10@99` is three words, but a symbol may hold an @ of its own."""
    return re.sub(r"(?<!\S)([\d.]*)@", r"\1 @ ", line.partition("#")[0]).split()


class _Line:
    def __init__(self, name: str, words: list[str], symbols: Collection[str]) -> None:
        self.words = words
        self.values: dict[str, Any] = {}
        self.usage = f"the form is: {COMMANDS[name][0]}"
        self._symbols = symbols

    def set(self, key: str, value: object) -> None:
        if key in self.values:
            raise Mistake(f"the {key} is given twice")
        self.values[key] = value

    def take(self, what: str) -> str:
        if not self.words:
            raise Mistake(f"the {what} is missing; {self.usage}")
        return self.words.pop(0)

    def number(self, what: str) -> str:
        if not _NUMBER.fullmatch(word := self.take(what)):
            hint = "write it with a point and no commas" if "," in word else self.usage
            raise Mistake(f"the {what} must be a number, not {word!r}; {hint}")
        return word

    def whole(self, what: str) -> int:
        if not re.fullmatch(r"[0-9]{1,20}", word := self.take(what)):
            raise Mistake(f"the {what} must be a whole number, not {word!r}; {self.usage}")
        return int(word)

    def choice(self, what: str, choices: Collection[str]) -> str:
        if _keyword(word := self.take(what)) not in choices:
            hint = _hint(word, choices, f"choose from {', '.join(choices)}")
            raise Mistake(f"there is no {what} {word!r}; {hint}")
        return _keyword(word)

    def symbol(self) -> bool:
        """Takes the next word if it is a symbol, in any letter case that leaves no doubt."""
        word = self.words[0] if self.words else ""
        alike = [symbol for symbol in self._symbols if symbol.lower() == word.lower()]
        if word not in alike and len(alike) != 1:
            return False
        self.set("symbol", word if word in alike else alike[0])
        del self.words[0]
        return True

    def finish(self, keywords: Iterable[str] = (), takes_symbol: bool = True) -> None:
        if self.words:
            choices = [*keywords, *self._symbols] if takes_symbol else keywords
            hint = _hint(self.words[0], choices, self.usage)
            raise Mistake(f"{self.words[0]!r} is not understood here; {hint}")


def _read_options(line: _Line, keywords: list[str]) -> None:
    while line.words:
        if (key := _keyword(line.words[0])) not in keywords:
            if not line.symbol():
                line.finish(keywords)
            continue
        del line.words[0]
        if key in _FLAGS:
            line.set(*_FLAGS[key])
        elif key in _CHOICES:
            line.set(key, line.choice(key, _CHOICES[key]))
        elif key == "id":
            line.set(key, line.whole(key))
        elif key == "expire":
            if not (span := re.fullmatch(r"([0-9]{1,9})([smhd])", line.take("time").lower())):
                raise Mistake("expire needs a time such as 30s, 5m, 2h or 1d")
            line.set("expire_s", int(span[1]) * _UNITS_S[span[2]])
        elif key != "@":
            line.set(key, line.number(key))
        elif not (line.words and _keyword(line.words[0]) == MARKET):
            line.set("price", line.number("price"))


def _read_order(line: _Line, side: str) -> None:
    if line.words and not _NUMBER.fullmatch(line.words[0]):
        line.symbol()
    line.set("qty", qty := line.number("quantity"))
    if line.words and _NUMBER.fullmatch(line.words[0]) and not line.symbol():
        raise Mistake(f"a price follows @, as in: {side} {qty} @ {line.words[0]}")
    _read_options(line, _ORDER_WORDS)
    if "price" not in line.values:
        raise Mistake(f"give a price or say market: {side} {qty} @ PRICE, or {side} {qty} market")


def parse(text: str, symbols: Collection[str]) -> Command | None:
    """None for a blank line or a comment."""
    if not (words := _split(text)):
        return None
    if (name := _keyword(words[0])) not in COMMANDS:
        hint = _hint(words[0], COMMANDS, "type help for the list")
        raise Mistake(f"there is no command {words[0]!r}; {hint}")
    line = _Line(name, words[1:], symbols)
    if name in ("buy", "sell"):
        _read_order(line, name)
    elif name == "cancel" and line.words and _keyword(line.words[0]) == "all":
        del line.words[0]
        while line.words:
            if _keyword(line.words[0]) in ("buy", "sell"):
                line.set("side", _keyword(line.take("side")))
            elif not line.symbol():
                line.finish(["buy", "sell"])
    elif name in ("cancel", "modify", "reduce"):
        line.set("id", line.whole("id"))
        if name == "reduce":
            line.set("qty", line.number("quantity"))
        elif name == "modify":
            _read_options(line, _MODIFY_WORDS)
            if not line.values.keys() - {"id", "symbol"}:
                raise Mistake(f"say what to change; {line.usage}")
    elif name == "standings" and line.words:
        line.set("asset", line.take("asset"))
    elif name == "reports":
        line.set("scope", line.choice("scope", _SCOPES))
    elif name == "help" and line.words:
        line.set("topic", line.choice("command", COMMANDS))
    elif "SYMBOL" in COMMANDS[name][0] and not line.symbol() and name == "use":
        line.finish()
        line.take("symbol")
    if name in ("book", "trades") and line.words and line.words[0].isdecimal():
        line.set("count", line.whole("count"))
    line.finish(takes_symbol="SYMBOL" in COMMANDS[name][0] and not line.values)
    return Command(name, line.values)


def completions(before: str, symbols: Collection[str], ids: Iterable[int]) -> list[str]:
    """The words that may follow the whole words in `before`."""
    words = [_keyword(word) for word in _split(before)]
    if not words or words == ["help"]:
        return list(COMMANDS)
    name, last = words[0], words[-1]
    if len(words) == 1 and name in ("cancel", "modify", "reduce"):
        return [*map(str, ids), *["all"] * (name == "cancel")]
    if words == ["reports"]:
        return list(_SCOPES)
    if words[:2] == ["cancel", "all"]:
        return ["buy", "sell", *symbols]
    if name in ("buy", "sell", "modify"):
        keywords = _MODIFY_WORDS if name == "modify" else _ORDER_WORDS
        if last in _CHOICES:
            return list(_CHOICES[last])
        if len(words) == 1 or (last in keywords and last not in _FLAGS):
            return []
        unused = [word for word in keywords if word not in words]
        return unused if name == "modify" else [*unused, *symbols]
    return list(symbols) if len(words) == 1 and "SYMBOL" in COMMANDS.get(name, [""])[0] else []
