"""How the shell shows what the venue says."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal

from pricetime.clients import Depth, Gap, OpenOrder, Report, Trade, Transfer
from pricetime.clients.shell.grammar import COMMANDS, ORDER_OPTIONS
from pricetime.clients.shortfall import amount_text
from pricetime.protocol.decimals import Instrument
from pricetime.protocol.operating import Balance, Standing


def table(aligns: str, rows: Iterable[Sequence[object]]) -> str:
    cells = [
        [f"{cell:f}" if isinstance(cell, Decimal) else str(cell) for cell in row] for row in rows
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    form = "  ".join(f"{{:{align}{width}}}" for align, width in zip(aligns, widths, strict=True))
    return "\n".join(form.format(*row).rstrip() for row in cells)


def _clock(time_ns: int, form: str = "%H:%M:%S") -> str:
    return datetime.fromtimestamp(time_ns // 10**9).strftime(form)


def report(report: Report | Gap) -> str:
    if isinstance(report, Gap):
        return f"reports {report.first} to {report.next - 1} were missed; see `orders`"
    if report.event == "rejected":
        return f"rejected   {f'order {report.id}: ' if report.id else ''}{report.detail}"
    price = "market" if report.price is None else f"@ {report.price:f}"
    line = (
        f"{report.event:10} order {report.id}: {report.side} {report.qty:f} {report.symbol} {price}"
    )
    if report.event in ("fill", "reduced"):
        line += f", {report.leaves:f} left"
    if report.fee:
        line += f", fee {amount_text(report.fee)}"
    return f"{line} ({report.detail})" if report.detail else line


def transfer(transfer: Transfer | Gap) -> str:
    if isinstance(transfer, Gap):
        return f"transfers {transfer.first} to {transfer.next - 1} were missed; see `balances`"
    of = f" of {transfer.symbol}" if transfer.symbol else ""
    change = f"{'+' * (transfer.amount > 0)}{amount_text(transfer.amount)} {transfer.asset}"
    return f"{transfer.cause + of:10} {change}, balance {amount_text(transfer.balance)}"


def _amounts(*amounts: Decimal | None) -> list[str]:
    return ["unlimited" if amount is None else amount_text(amount) for amount in amounts]


def balances(balances: Sequence[Balance]) -> str:
    if not balances:
        return "no balances"
    rows = [(b.asset, *_amounts(b.balance, b.held, b.credit, b.available)) for b in balances]
    return table("<>>>>", [("asset", "balance", "held", "credit", "available"), *rows])


def profit(own: Standing, asset: str) -> str:
    line = f"profit {amount_text(own.profit)} {asset}, after fees of {amount_text(own.fees)}"
    return line + (f"; no price for {', '.join(own.unpriced)}" if own.unpriced else "")


def standings(standings: Sequence[Standing], asset: str) -> str:
    if not standings:
        return "no standings yet"
    rows = [
        (s.rank or "", s.account, *_amounts(s.profit, s.volume, s.fees), _positions(s, asset))
        for s in standings
    ]
    header = "rank", "account", f"profit {asset}", "volume", "fees", "positions"
    return table("><>>><", [header, *rows])


def _positions(standing: Standing, quote: str) -> str:
    return ", ".join(
        f"{amount_text(amount)} {asset}{' (no price)' if asset in standing.unpriced else ''}"
        for asset, amount in standing.positions.items()
        if amount and asset != quote
    )


def _terms(order: OpenOrder) -> str:
    terms = []
    if order.stop is not None:
        terms.append(f"stop {order.stop:f} trigger {order.trigger}")
    if order.display is not None:
        terms.append(f"display {order.display:f}")
    if order.expire_ns:
        terms.append(f"until {_clock(order.expire_ns, '%Y-%m-%d %H:%M:%S')}")
    elif order.tif != "gtc":
        terms.append(order.tif)
    if order.post_only:
        terms.append("post_only")
    if order.stp != "none":
        terms.append(f"stp {order.stp}")
    return " ".join(terms)


def waiting(order: OpenOrder | None) -> str:
    """Reports do not carry a stop price, so alone they would show a stop as a live order."""
    if order is None or order.stop is None:
        return ""
    return f"waiting    order {order.id}: {_terms(order)}"


def orders(orders: Sequence[OpenOrder]) -> str:
    if not orders:
        return "no open orders"
    rows = [
        (
            o.id,
            o.symbol,
            o.side,
            "market" if o.price is None else o.price,
            o.leaves,
            o.filled,
            _terms(o),
        )
        for o in sorted(orders, key=lambda order: order.id)
    ]
    return table("><<>>><", [("id", "symbol", "side", "price", "open", "filled", ""), *rows])


def book(depth: Depth) -> str:
    title = f"{depth.symbol}: {depth.phase}"
    if depth.last is not None:
        title += f", last {depth.last:f}"
    if depth.indicative_price is not None:
        title += f", would uncross {depth.indicative_qty:f} @ {depth.indicative_price:f}"
    rows: list[tuple[object, ...]] = [("", price, qty) for price, qty in reversed(depth.asks)]
    rows += [(qty, price, "") for price, qty in depth.bids]
    ladder = table(">><", [("bid", "price", "ask"), *rows]) if rows else "the book is empty"
    return f"{title}\n{ladder}"


def trades(trades: Sequence[Trade]) -> str:
    if not trades:
        return "no trades yet"
    rows = [
        (t.number, _clock(t.time_ns), t.symbol, t.side or "auction", t.qty, t.price) for t in trades
    ]
    return table("><<<>>", [("trade", "time", "symbol", "taker", "qty", "price"), *rows])


def instruments(listed: Iterable[Instrument]) -> str:
    return table("<>>", [("symbol", "tick", "lot"), *((i.symbol, i.tick, i.lot) for i in listed)])


def manual(topic: str | None = None) -> str:
    if topic is None:
        return table("<<", COMMANDS.values())
    options = ORDER_OPTIONS.items() if topic in ("buy", "sell") else ()
    return table("<<", [COMMANDS[topic], *((f"  {form}", text) for form, text in options)])
