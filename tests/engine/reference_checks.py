"""The reference venue's reasons to reject an order, each a plain condition, in reporting order."""

from fractions import Fraction

from pricetime.engine import Detail, Phase, SelfTrade, Side, TimeInForce, Trigger


def first_reason(venue, order, *, is_new, malformed):
    book = venue.books[order.instrument]
    config = book.config
    if not config.min_volume <= order.leaves <= config.max_volume:
        return Detail.BAD_QUANTITY
    if order.display is not None and not 1 <= order.display <= 10**18:
        return Detail.BAD_QUANTITY
    if has_bad_price(config, order):
        return Detail.BAD_PRICE
    if malformed or is_contradictory(order):
        return Detail.BAD_ORDER
    if not phase_admits(book.phase, order):
        return Detail.NOT_IN_PHASE
    if order.post_only and any(order.reaches(o.price) for o in book.queue(1 - order.side)):
        return Detail.WOULD_CROSS
    if is_new and order.id > (config.max_order_id or 2**64):
        return Detail.BAD_ID
    if order.tif == TimeInForce.GTD and order.expire_ns <= venue.now_ns:
        return Detail.BAD_EXPIRY
    return owner_reason(venue, book, order, is_new)


def owner_reason(venue, book, order, is_new):
    return account_reason(venue, book, order, is_new) or venue.bank.reason(book, order)


def has_bad_price(config, order):
    top = min(config.max_price_tick, (config.price_level_count or 2**63) - 1)
    prices = [price for price in (order.price, order.stop) if price is not None]
    return any(not config.min_price_tick <= price <= top for price in prices)


def is_contradictory(order):
    for code, codes in (
        (order.side, Side),
        (order.tif, TimeInForce),
        (order.stp, SelfTrade),
        (order.trigger, Trigger),
        (order.post_only, (0, 1)),
    ):
        if code not in list(codes):
            return True
    rests_plainly = order.may_rest and order.stop is None
    return (
        (order.tif == TimeInForce.GTD) != (order.expire_ns != 0)
        or (order.trigger == Trigger.QUOTE and order.stop is None)
        or ((order.post_only or order.display is not None) and not rests_plainly)
        or (order.display is not None and order.leaves > 1000 * order.display)
    )


def phase_admits(phase, order):
    if phase == Phase.AUCTION:
        return order.stop is not None or (order.may_rest and not order.post_only)
    return phase == Phase.CONTINUOUS


def account_reason(venue, book, order, is_new):
    if order.account in venue.disabled:
        return Detail.ACCOUNT_DISABLED
    limits = venue.limits.get(order.account)
    if limits is None:
        return None
    size = order.leaves * Fraction(book.config.lot)
    if limits.max_order_qty and size > Fraction(limits.max_order_qty):
        return Detail.SIZE_LIMIT
    notional = size * dearest_tick(book, order) * Fraction(book.config.tick)
    if limits.max_notional and notional > Fraction(limits.max_notional):
        return Detail.NOTIONAL_LIMIT
    held = sum(account == order.account for account, _ in venue.live)
    if is_new and limits.max_open_orders and held >= limits.max_open_orders:
        return Detail.ORDER_LIMIT
    return None


def dearest_tick(book, order):
    """Its own price, or the furthest from zero of those that it would trade at."""
    if order.stop is not None:
        return abs(order.stop if order.price is None else order.price)
    prices, needed = [order.price or 0], order.leaves
    for maker in book.queue(1 - order.side):
        if needed > 0 and order.reaches(maker.price):
            prices.append(maker.price)
            passed_over = maker.account == order.account and order.stp == SelfTrade.CANCEL_MAKER
            needed -= 0 if passed_over else maker.leaves
    return max(map(abs, prices))
