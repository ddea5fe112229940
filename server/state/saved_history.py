"""The kept reports and trades, as a snapshot holds them: each log's span, and then its rows."""

from collections.abc import Callable
from typing import Annotated, TypeVar

from msgspec import Meta, Struct, field

from pricetime.engine.records import Records
from pricetime.server.state.history import History
from pricetime.server.state.log import Log
from pricetime.server.state.reports import Fees, Reports

Count = Annotated[int, Meta(ge=0, le=2**62)]
AnyLog = TypeVar("AnyLog", bound=Log)


class Span(Struct, array_like=True):
    first: Annotated[int, Meta(ge=1, le=2**62)] = 1
    count: Count = 0


class Kept(Span):
    """The tape or an account's reports. Its rows are followed by those of the spans within it."""

    acked: Count = 0  # by the unnamed connection; version 1 ends here
    acks: dict[Count, Count] | None = None  # by connection
    fees: Span = field(default_factory=Span)
    beside: Span | None = None  # the makers' fills, or the account's transfers


def save(history: History) -> tuple[Kept, dict[int, Kept], list[Records]]:
    """Copies no rows, so the publisher can afford to call it."""
    pages: list[Records] = []

    def kept(logs: tuple[Log, Log, Log], acks: dict[int, int]) -> Kept:
        pages.extend(page for log in logs for page in log.parts(log.first))
        own, fees, beside = (Span(log.first, log.next - log.first) for log in logs)
        return Kept(own.first, own.count, 0, acks, fees, beside)

    trades = kept((history.trades, history.fees, history.makers), {})
    accounts = {
        number: kept((reports, reports.fees, reports.transfers), reports.acks)
        for number, reports in history.accounts.items()
    }
    return trades, accounts, pages


def restore(
    history: History, trades: Kept, accounts: dict[int, Kept], next_rows: Callable[[int], Records]
) -> None:
    def filled(kind: type[AnyLog], span: Span) -> AnyLog:
        log = kind(span.first)
        log.extend(next_rows(span.count))
        return log

    history.trades, history.fees = filled(Log, trades), filled(Fees, trades.fees)
    history.makers = filled(Log, trades.beside or Span(history.trades.next))
    if history.makers.next != history.trades.next:
        raise ValueError("its makers and its trades differ in number")
    for number, kept in accounts.items():
        reports = filled(Reports, kept)
        reports.fees, reports.transfers = (
            filled(Fees, kept.fees),
            filled(Log, kept.beside or Span()),
        )
        reports.acks = {0: kept.acked} if kept.acks is None else kept.acks
        history.restore(number, reports)
