"""What each of an operator's requests comes to."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pricetime.config.schema import AccountConfig, InstrumentConfig
from pricetime.config.text import composed, quoted
from pricetime.engine.codes import (
    FEE_ACCOUNT,
    NO_SUCH_INSTRUMENT,
    PHASE_ACTIONS,
    Action,
    Detail,
    Phase,
)
from pricetime.engine.commands import (
    DepositCommand,
    HaltVenueCommand,
    SettleCommand,
    WithdrawCommand,
)
from pricetime.engine.records import Records
from pricetime.engine.settings import command
from pricetime.protocol import messages as wire
from pricetime.protocol import operating
from pricetime.protocol.decimals import Instrument
from pricetime.server.network.operating.members import Member
from pricetime.server.network.operating.setup import Changes, Setup
from pricetime.server.network.operating.work import Refusal, granted
from pricetime.server.state.directory import FEES, Directory

log = logging.getLogger(__name__)


def book_of(request: wire.SetPhase) -> int:
    return (
        request.instrument
        if request.instrument in range(NO_SUCH_INSTRUMENT)
        else NO_SUCH_INSTRUMENT
    )


@contextmanager
def refused_as(detail: Detail) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise Refusal(detail, str(error)) from None


def account_number(directory: Directory, name: str, *, or_fees: bool = False) -> int:
    if or_fees and name == FEES:
        return FEE_ACCOUNT
    if name not in directory.accounts:
        raise Refusal(Detail.UNKNOWN_ACCOUNT, f"the venue has no account {quoted(name)}")
    return directory.accounts[name]


def listed(setup: Setup, symbol: str) -> InstrumentConfig:
    if (instrument := setup.instruments.listed(symbol)) is None:
        raise Refusal(Detail.UNKNOWN_SYMBOL, f"the venue has no instrument {quoted(symbol)}")
    return instrument


class Requests:
    """Each gives commands that end in the request itself, or raises `Refusal`."""

    def __init__(self, directory: Directory, setup: Setup, schedule: Callable[[], Records]) -> None:
        self._directory, self._setup, self._schedule = directory, setup, schedule

    def commands(self, member: Member, request: operating.OperatorRequest) -> Records:
        match request:
            case wire.SetPhase(_, instrument, phase) if phase in PHASE_ACTIONS:
                log.info("%s sets instrument %d to %s", member.name, instrument, Phase(phase).name)
                return command(PHASE_ACTIONS[Phase(phase)], instrument=book_of(request))
            case wire.ManageAccount(_, name, action) if (
                Action.CANCEL_ACCOUNT <= action <= Action.ENABLE
            ):
                number = account_number(self._directory, name)
                log.info("%s applies %s to %s", member.name, Action(action).name, name)
                return command(action, id=number)
            case operating.HaltVenue(_, halted):
                log.info("%s %s the venue", member.name, "halts" if halted else "resumes")
                return granted(HaltVenueCommand(halted=halted).pack())
            case operating.Deposit() | operating.Withdraw():
                return self._transfer(member, request)
            case operating.Settle(_, symbol, price):
                return self._settle(member, symbol, price)
            case operating.AddAccounts() | operating.ChangeAccount() | operating.RemoveAccount():
                with refused_as(Detail.BAD_ORDER):
                    return self._accounts(member, request)
            case operating.AddAsset() | operating.ChangeAsset():
                with refused_as(Detail.BAD_ORDER):
                    return self._assets(member, request)
        with refused_as(Detail.BAD_INSTRUMENT):
            return self._instruments(member, request)

    def _instruments(self, member: Member, request: operating.OperatorRequest) -> Records:
        entries = self._setup.instruments.entries
        match request:
            case wire.AddInstrument(_, settings):
                others = {key: text for key, text in settings.items() if key != "symbol"}
                symbol = settings.get("symbol", "")
                return self._instruments(member, operating.ListInstrument(0, symbol, others))
            case operating.ListInstrument(_, symbol, settings):
                verb, draft = "adds", entries.made(symbol, settings)
                if self._setup.instruments.listed(draft.name):
                    raise ValueError(f"{draft.name} is already listed")
            case operating.ChangeInstrument(_, symbol, settings):
                verb, draft = "changes", entries.changed(listed(self._setup, symbol), settings)
            case operating.Delist(_, symbol):
                verb, draft = "delists", entries.removed(symbol, listed(self._setup, symbol))
            case _:
                raise Refusal(Detail.BAD_ORDER, "there is no such phase or action")
        batches = self._setup.apply(Changes(instruments=[draft]))
        log.info("%s %s %s: %s", member.name, verb, draft.name, _shown(draft.entry.settings))
        return granted(*batches, self._schedule())

    def _accounts(
        self,
        member: Member,
        request: operating.AddAccounts | operating.ChangeAccount | operating.RemoveAccount,
    ) -> Records:
        entries = self._setup.accounts
        if isinstance(request, operating.AddAccounts):
            verb, drafts = "adds", []
            for name, token_hash in request.token_hashes.items():
                settings = _with_token(request.settings, token_hash)
                unlisted = composed(name) not in self._setup.access.listed
                drafts.append(entries.made(name, settings, unlisted=unlisted))
                self._check_is_new(drafts[-1].table)
            if len({draft.name for draft in drafts}) < len(drafts):
                raise ValueError("two of the names differ only in how an accent is written")
        elif isinstance(request, operating.RemoveAccount):
            verb, drafts = "removes", [entries.removed(request.account, self._own(request.account))]
        else:
            settings, name = dict(request.settings), request.account
            if "token_hash" in settings:
                token_hash = _with_token({}, settings["token_hash"])["token_hash"]
                entries.made(name, {"token_hash": token_hash})  # which checks its form
                if settings.keys() == {"token_hash"} and self._setup.access.uses_key(name):
                    return self._replace_key(member, token_hash)
            verb, drafts = "changes", [entries.changed(self._own(name), settings)]

        for name, entry, account in drafts:
            if name == member.name and (entry.removed or account.read_only or not account.operator):
                raise ValueError("an operator cannot remove or demote itself: have another do it")
        batches = self._setup.apply(Changes(accounts=drafts))
        for name, entry, _ in drafts:
            new_token = " and its token" if verb == "changes" and "token_hash" in settings else ""
            log.info("%s %s %s%s: %s", member.name, verb, name, new_token, _shown(entry.settings))
        return granted(*batches)

    def _replace_key(self, member: Member, token_hash: str) -> Records:
        log.info("%s replaces the token that the first start made", member.name)
        return granted(self._setup.replace_key(token_hash))

    def _own(self, name: str) -> AccountConfig:
        """An account's own table, without the key that may stand in for its token."""
        account_number(self._directory, name)
        if self._setup.access.account(name) is None:
            raise Refusal(Detail.UNKNOWN_ACCOUNT, f"the account {name} has been removed")
        return self._setup.access.table(name)

    def _check_is_new(self, account: AccountConfig) -> None:
        """A guest may be given a token. The same token again is a request that was cut short."""
        old = self._setup.access.account(account.name)
        exists = old and (old.token_hash or account.name in self._setup.access.listed)
        if old and exists and old.token_hash != account.token_hash:
            raise Refusal(Detail.DUPLICATE_ID, f"the account {account.name} exists already")

    def _assets(
        self, member: Member, request: operating.AddAsset | operating.ChangeAsset
    ) -> Records:
        entries = self._setup.assets
        if isinstance(request, operating.AddAsset):
            draft = entries.made(request.asset, request.settings)
            if draft.name in entries.stored:
                raise Refusal(Detail.DUPLICATE_ID, f"{draft.name} is already listed")
        elif old := entries.table(request.asset):
            draft = entries.changed(old, request.settings)
        else:
            raise _unknown_asset(request.asset)
        batches = self._setup.apply(Changes(assets=[draft]))
        log.info(
            "%s sets up the asset %s: %s", member.name, draft.name, _shown(draft.entry.settings)
        )
        return granted(*batches)

    def _transfer(self, member: Member, request: operating.Deposit | operating.Withdraw) -> Records:
        kind = DepositCommand if isinstance(request, operating.Deposit) else WithdrawCommand
        holder = account_number(self._directory, request.account, or_fees=kind is WithdrawCommand)
        money = self._setup.money
        if request.asset not in money.numbers:
            raise _unknown_asset(request.asset)
        with refused_as(Detail.BAD_AMOUNT):
            amount = money.units(request.asset, request.amount)
        log.info("%s asks for %r", member.name, request)
        asset = money.numbers[request.asset]
        return kind(id=request.id, holder=holder, asset=asset, amount=amount).pack()

    def _settle(self, member: Member, symbol: str, price: str) -> Records:
        listed(self._setup, symbol)
        instrument = Instrument(self._directory.instruments[symbol])
        with refused_as(Detail.BAD_PRICE):
            ticks = instrument.prices.count(price)
        log.info("%s settles %s at %s", member.name, symbol, instrument.prices.text(ticks))
        return SettleCommand(instrument=instrument.number, price=ticks).pack()


def _with_token(settings: dict[str, str], token_hash: str) -> dict[str, str]:
    if not token_hash:
        raise ValueError("token_hash cannot be empty")
    return settings | {"token_hash": token_hash}


def _unknown_asset(name: str) -> Refusal:
    return Refusal(Detail.UNKNOWN_ASSET, f"the venue has no asset {quoted(name)}")


def _shown(settings: dict[str, str]) -> str:
    """Of a table that has passed its checks."""
    return " ".join(
        f"{key}={text}"
        for key, text in settings.items()
        if key not in ("name", "symbol", "token_hash")
    )
