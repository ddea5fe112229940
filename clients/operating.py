"""What an operator's account can ask of either client."""

from pricetime.clients.core.directory import Directory
from pricetime.clients.requests import Requests, Result, text
from pricetime.engine.codes import Action, Phase
from pricetime.protocol import messages as wire
from pricetime.protocol.decimals import Number, to_decimal

MAX_SETTINGS = 32


class OperatorRequests(Requests[Result]):
    """Each gives an `Outcome`, and can be pipelined."""

    def halt(self, symbol: str) -> Result:
        return self._set_phase(symbol, Phase.HALTED)

    def auction(self, symbol: str) -> Result:
        return self._set_phase(symbol, Phase.AUCTION)

    def resume(self, symbol: str) -> Result:
        return self._set_phase(symbol, Phase.CONTINUOUS)

    def add_instrument(self, symbol: str, tick: Number, lot: Number, **limits: Number) -> Result:
        """`limits` are the further keys of an `[[instruments]]` table."""
        if len(limits) + 3 > MAX_SETTINGS:
            raise ValueError(f"an instrument has at most {MAX_SETTINGS} settings")
        settings = {"symbol": text("symbol", symbol)}
        for key, value in {"tick": tick, "lot": lot, **limits}.items():
            settings[text("a key", key)] = text(key, f"{to_decimal(value):f}")
        return self._submit(wire.AddInstrument(0, settings), None)

    def cancel_account(self, account: str) -> Result:
        """Cancels all of an account's orders."""
        return self._manage(account, Action.CANCEL_ACCOUNT)

    def disable_account(self, account: str) -> Result:
        """Cancels an account's orders, and refuses new ones until it is enabled."""
        return self._manage(account, Action.DISABLE)

    def enable_account(self, account: str) -> Result:
        return self._manage(account, Action.ENABLE)

    def _set_phase(self, symbol: str, phase: Phase) -> Result:
        return self._submit(wire.SetPhase(0, self._number(symbol), int(phase)), None)

    def _manage(self, account: str, action: Action) -> Result:
        return self._submit(wire.ManageAccount(0, text("account", account), int(action)), None)


class OperatorCalls:
    """Each gives a value of its own, through `calls.call` or `calls.stream`."""

    _directory: Directory
