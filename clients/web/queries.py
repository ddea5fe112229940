"""A visitor's questions about its money and fills, and an operator's about the venue."""

from decimal import Decimal
from typing import Any

from msgspec import Struct
from msgspec.structs import asdict

from pricetime.clients import AccountTrade, AsyncClient, Gap, Standings, shortfall
from pricetime.clients.web import messages
from pricetime.clients.web.messages import Message, done, plain

MAX_TRADES = 500  # in one reply, of about 100 kB
# Whole numbers that a float holds. All others travel as text.
_COUNTS = frozenset({"rank", "open_orders"})


async def answer(client: AsyncClient, query: messages.Query) -> Message:
    """The venue decides who may ask what."""
    match query:
        case messages.GetBalances():
            balances = await client.balances()
            return done(seq=str(balances.seq), balances=_exact(balances))
        case messages.GetTerms():
            return done(terms=await client.terms(query.symbol))
        case messages.GetStandings():
            return standings_reply(await client.standings(query.asset))
        case messages.GetFills():
            fills = await client.fills(int(query.first))
            first, next = str(fills.first), str(fills.next)
            return done(first=first, next=next, more=fills.more, fills=_exact(fills))
        case messages.GetStatus():
            return await _status(client)
        case messages.GetAccounts():
            return done(accounts=_exact(await client.accounts()))
        case messages.GetTrades():
            return await _trades(client, max(1, int(query.first)))


async def explain_no_funds(client: AsyncClient, request: messages.Order | messages.Modify) -> str:
    old = None
    if isinstance(request, messages.Order):
        symbol, side, qty = request.symbol, str(request.side), Decimal(request.qty)
        price = None if request.price == "market" else Decimal(request.price)
    elif old := (await client.order(int(request.id))).order:
        symbol, side = old.symbol, old.side
        qty, price = shortfall.after_change(old, request.qty, request.total_qty, request.price)
    else:
        return ""
    terms, balances = await client.terms(symbol), await client.balances()
    lot = client.instruments[symbol].lot
    return shortfall.explain(side, qty, price, lot, terms, balances, old)


def standings_reply(standings: Standings) -> Message:
    return done(asset=standings.asset, public=standings.public, standings=_exact(standings))


async def _status(client: AsyncClient) -> Message:
    status = await client.status()
    instruments = _exact(status.instruments)
    for row in instruments:
        row["next"] = messages.schedule(row.pop("next_phase"), int(row.pop("next_ns")))
    return done(
        time_ns=str(status.time_ns),
        halted=status.halted,
        trouble=status.trouble,
        trades=str(status.trades),
        accounts=status.accounts,
        connections=status.connections,
        instruments=instruments,
    )


async def _trades(client: AsyncClient, first: int) -> Message:
    trades: list[AccountTrade] = []
    async for trade in client.trades(first, timeout_s=0):
        if isinstance(trade, Gap):
            if trades:
                break
            first = trade.next
            continue
        trades.append(trade)
        if len(trades) == MAX_TRADES:
            break
    return done(first=str(first), next=str(first + len(trades)), trades=_exact(trades))


def _exact(value: Any, name: str = "") -> Any:
    """Rows as objects, in which nothing is left for a JSON reader to round."""
    if isinstance(value, Struct):
        return {name: _exact(field, name) for name, field in asdict(value).items()}
    if isinstance(value, dict):
        return {key: _exact(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_exact(each) for each in value]
    if isinstance(value, Decimal):
        return plain(value)
    return str(value) if type(value) is int and name not in _COUNTS else value
