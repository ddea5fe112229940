"""What an operator's account can ask of either client. `docs/admin.md` is the manual.

Keyword arguments are the keys of a table of the configuration, and None sets one back to its
default. A key by asset takes a mapping, as in `credit={"USD": 100}`.
"""

from collections.abc import Mapping
from typing import TypeAlias, TypeVar

from pricetime.clients import operating_answers as answers
from pricetime.clients.answers import Gap, Outcome
from pricetime.clients.arguments import text, whole
from pricetime.clients.calls import Poll, Query, Request, call, stream
from pricetime.clients.errors import ClientError
from pricetime.clients.requests import Requests, Result
from pricetime.engine.codes import Action, Phase
from pricetime.protocol import messages as wire
from pricetime.protocol import operating
from pricetime.protocol.decimals import Number, to_decimal
from pricetime.protocol.operating import MAX_NEW_ACCOUNTS, MAX_SETTINGS
from pricetime.protocol.tokens import hash_token, new_token

MAX_NAME = 64  # so that the most names fit in a frame

T = TypeVar("T")
Setting: TypeAlias = Number | bool | Mapping[str, Number | None] | None


class OperatorRequests(Requests[Result]):
    """Each gives an `Outcome`, and can be pipelined."""

    def halt(self, symbol: str) -> Result:
        return self._set_phase(symbol, Phase.HALTED)

    def auction(self, symbol: str) -> Result:
        return self._set_phase(symbol, Phase.AUCTION)

    def resume(self, symbol: str) -> Result:
        return self._set_phase(symbol, Phase.CONTINUOUS)

    def close_instrument(self, symbol: str) -> Result:
        """As a schedule's close does: an auction uncrosses, and day orders end."""
        return self._set_phase(symbol, Phase.CLOSED)

    def halt_venue(self) -> Result:
        return self._submit(operating.HaltVenue(0, True), None)

    def resume_venue(self) -> Result:
        """Each instrument goes back to its own phase."""
        return self._submit(operating.HaltVenue(0, False), None)

    def add_instrument(self, symbol: str, tick: Number, lot: Number, **limits: Setting) -> Result:
        settings = _settings({"tick": to_decimal(tick), "lot": to_decimal(lot), **limits})
        return self._submit(operating.ListInstrument(0, text("symbol", symbol), settings), None)

    def change_instrument(self, symbol: str, **limits: Setting) -> Result:
        """Orders that lie outside the new limits are cancelled."""
        message = operating.ChangeInstrument(0, text("symbol", symbol), _settings(limits))
        return self._submit(message, None)

    def delist(self, symbol: str) -> Result:
        """Cancels an instrument's orders, and refuses new ones."""
        return self._submit(operating.Delist(0, text("symbol", symbol)), None)

    def cancel_account(self, account: str) -> Result:
        """Cancels all of an account's orders."""
        return self._manage(account, Action.CANCEL_ACCOUNT)

    def disable_account(self, account: str) -> Result:
        """Cancels an account's orders, and refuses new ones until it is enabled."""
        return self._manage(account, Action.DISABLE)

    def enable_account(self, account: str) -> Result:
        return self._manage(account, Action.ENABLE)

    def change_account(self, account: str, **limits: Setting) -> Result:
        message = operating.ChangeAccount(0, text("account", account), _settings(limits))
        return self._submit(message, None)

    def remove_account(self, account: str) -> Result:
        """Cancels an account's orders, ends its connections and refuses its logins."""
        return self._submit(operating.RemoveAccount(0, text("account", account)), None)

    def reload(self) -> Result:
        """Has the server apply its configuration file again, wholly or not at all."""
        return self._submit(operating.Reload(0), None)

    def set_clock(self) -> Result:
        """Sets the venue's clock to that of the server's system, however far apart they are."""
        return self._submit(operating.SetClock(0), None)

    def add_asset(self, name: str, unit: Number, **limits: Setting) -> Result:
        settings = _settings({"unit": to_decimal(unit), **limits})
        return self._submit(operating.AddAsset(0, text("name", name), settings), None)

    def change_asset(self, name: str, **limits: Setting) -> Result:
        return self._submit(operating.ChangeAsset(0, text("name", name), _settings(limits)), None)

    def deposit(self, account: str, asset: str, amount: Number, *, id: int) -> Result:
        """`id` must rise with each of the account's transfers. A repeat is `duplicate_id`."""
        return self._submit(operating.Deposit(0, *_transfer(account, id, asset, amount)), None)

    def withdraw(self, account: str, asset: str, amount: Number, *, id: int) -> Result:
        """`id` must rise with each of the account's transfers. A repeat is `duplicate_id`."""
        return self._submit(operating.Withdraw(0, *_transfer(account, id, asset, amount)), None)

    def settle(self, symbol: str, price: Number) -> Result:
        """Turns every balance of the instrument's base into its quote, at this price."""
        message = operating.Settle(0, text("symbol", symbol), _number("price", price))
        return self._submit(message, None)

    def _set_phase(self, symbol: str, phase: Phase) -> Result:
        return self._submit(wire.SetPhase(0, self._number(symbol), int(phase)), None)

    def _manage(self, account: str, action: Action) -> Result:
        return self._submit(wire.ManageAccount(0, text("account", account), int(action)), None)


class OperatorCalls:
    """Each gives a value of its own, so a refusal raises `ClientError`."""

    @call
    def add_accounts(self, /, *names: str, **limits: Setting) -> Request[dict[str, str]]:
        """Makes all of them or none, and gives their tokens by name. The venue never sees those."""
        tokens = {text("a name", name): new_token() for name in names}
        if not 0 < len(tokens) == len(names) <= MAX_NEW_ACCOUNTS:
            raise ValueError(f"give from 1 to {MAX_NEW_ACCOUNTS:,} names, and none of them twice")
        if max(map(len, names)) > MAX_NAME:
            raise ValueError(f"a name has at most {MAX_NAME} characters")
        hashes = {name: hash_token(token) for name, token in tokens.items()}
        message = operating.AddAccounts(0, hashes, _settings(limits))
        return Request(message, lambda outcome: _if_granted(outcome, tokens))

    @call
    def replace_token(self, account: str) -> Request[str]:
        """Gives the new token. The account's connections end."""
        token = new_token()
        settings = {"token_hash": hash_token(token)}
        message = operating.ChangeAccount(0, text("account", account), settings)
        return Request(message, lambda outcome: _if_granted(outcome, token))

    @call
    def status(self) -> Query[answers.VenueStatus]:
        return Query(operating.GetStatus(0), answers.read_status)

    @call
    def accounts(self) -> Query[list[operating.AccountStatus]]:
        return Query(
            operating.GetAccounts(0),
            lambda answer: [row for part in answer.parts for row in part.accounts],
        )

    @call
    def account_orders(self, account: str | None = None) -> Query[list[answers.AccountOrder]]:
        """The open orders of one account, or of all."""
        name = None if account is None else text("account", account)
        return Query(operating.GetAccountOrders(0, name), answers.read_account_orders)

    @stream
    def trades(
        self, start: int | None = 1, timeout_s: float | None = None
    ) -> Poll[operating.AccountTrade | Gap]:
        """Every trade from the number `start`, or from now. Ends if none comes for `timeout_s`."""
        cursor = answers.TradeCursor(0 if start is None else max(whole("start", start, 2**63), 1))
        return Poll(lambda: Query(operating.GetTrades(0, cursor.next), cursor.read), timeout_s)

    @call
    def fills(self, start: int = 1) -> Query[answers.Fills]:
        """Some of this account's own, from the trade numbered `start`. Any account may ask."""
        return Query(operating.GetFills(0, whole("start", start, 2**63)), answers.read_fills)

    @call
    def balances(self) -> Query[answers.Balances]:
        """This account's own, which any account may ask for."""
        return Query(operating.GetBalances(0), answers.read_balances)

    @call
    def account_balances(self, account: str | None = None) -> Query[answers.Balances]:
        """The balances of one account, or of all with `(fees)` among them."""
        name = None if account is None else text("account", account)
        return Query(operating.GetBalances(0, name), answers.read_balances)

    @call
    def standings(self, asset: str = "") -> Query[answers.Standings]:
        """Any account may ask. Unless the standings are public, a trader gets only its own row."""
        return Query(operating.GetStandings(0, text("asset", asset)), answers.read_standings)

    @call
    def terms(self, symbol: str) -> Query[dict[str, str]]:
        """The keys of an instrument's table that are not at their defaults. Any account may ask."""
        message = operating.GetTerms(0, text("symbol", symbol))
        return Query(message, lambda answer: answer.parts[0].settings)


def _if_granted(outcome: Outcome, value: T) -> T:
    if outcome.status == "rejected":
        raise ClientError(outcome.reason, outcome.explanation)
    return value


def _number(name: str, value: Number) -> str:
    return text(name, f"{to_decimal(value):f}")


def _transfer(account: str, id: int, asset: str, amount: Number) -> tuple[str, int, str, str]:
    return (
        text("account", account),
        whole("id", id),
        text("asset", asset),
        _number("amount", amount),
    )


def _settings(values: Mapping[str, Setting]) -> dict[str, str]:
    settings: dict[str, str] = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            settings |= _settings({f"{key}.{asset}": each for asset, each in value.items()})
        elif isinstance(value, bool):
            settings[text("a key", key)] = str(value).lower()
        elif value is None or isinstance(value, str):
            settings[text("a key", key)] = text(key, value or "")
        else:
            settings[text("a key", key)] = _number(key, value)
    if len(settings) > MAX_SETTINGS:
        raise ValueError(f"a request has at most {MAX_SETTINGS} settings")
    return settings
