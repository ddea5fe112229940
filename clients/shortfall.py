"""Says in numbers why an order got `no_funds`. No I/O."""

from collections.abc import Iterable, Mapping
from decimal import ROUND_CEILING, Decimal, localcontext

from pricetime.clients.answers import OpenOrder
from pricetime.protocol.decimals import Number, to_decimal
from pricetime.protocol.operating import Balance

DIGITS = 100  # more than the product of any amount and any rate has
BPS = 10_000


def explain(
    side: str,
    qty: Decimal,
    price: Decimal | None,
    lot: Decimal,
    terms: Mapping[str, str],
    balances: Iterable[Balance],
    replaces: OpenOrder | None = None,
) -> str:
    """From the instrument's `terms()`, and the account's `balances()` just after the refusal.

    `price` is None for a market order. `replaces` is the order that a modify would have changed.
    """
    asset = terms["base" if side == "sell" else "quote"]
    zero = Decimal(0)
    unused = Balance("", asset, zero, zero, zero, zero, zero)
    funds = next((each for each in balances if each.asset == asset), unused)

    def hold(qty: Decimal, price: Decimal | None) -> Decimal:
        if side == "sell" or price is None:
            return qty if side == "sell" else zero
        return qty / lot * _cost(price * lot, terms, funds.balance)

    with localcontext(prec=DIGITS):
        held = funds.held
        if replaces and replaces.stop is None:
            held -= hold(replaces.leaves, replaces.price)
        available = funds.balance - held + (funds.credit or 0)
        sums = f"a balance of {amount_text(funds.balance)}"
        sums += f", less {amount_text(held)} held by open orders" if held else ""
        sums += f", plus {amount_text(funds.credit)} of credit" if funds.credit else ""
        has = f"{amount_text(available)} {asset} is available"
        has += f" ({sums})" if held or funds.credit else ""
        if side == "buy" and price is None:
            return f"{has}, which does not pay for another lot"
        needed = hold(qty, price)
        fees = ", fees included" if side == "buy" and price and needed > qty * price else ""
        return f"it needs {amount_text(needed)} {asset}{fees}, and {has}"


def after_change(
    order: OpenOrder, qty: Number | None, total_qty: Number | None, price: Number | None
) -> tuple[Decimal, Decimal | None]:
    """The open quantity and the price that a modify asked for."""
    leaves = order.leaves if qty is None else to_decimal(qty)
    if total_qty is not None:
        leaves = to_decimal(total_qty) - order.filled
    return leaves, order.price if price is None else to_decimal(price)


def _cost(value: Decimal, terms: Mapping[str, str], like: Decimal) -> Decimal:
    """Of one lot, with the larger of its fees, which is rounded up to the places of `like`."""
    fees = (
        (value * Decimal(terms.get(f"{role}_fee_bps", 0)) / BPS).quantize(like, ROUND_CEILING)
        + Decimal(terms.get(f"{role}_fee_per_lot", 0))
        for role in ("maker", "taker")
    )
    return value + max(Decimal(0), *fees)


def amount_text(amount: Decimal) -> str:
    """Without the zeros that a fine unit trails, but with those of cents."""
    whole, _, fraction = f"{amount:,f}".partition(".")
    fraction = fraction.rstrip("0")
    return f"{whole}.{fraction:0<2}" if fraction else whole
