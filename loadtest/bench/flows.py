"""Order flow for the benchmarks: generated here, or read from a file."""

from pathlib import Path

import numpy as np

from pricetime.engine import COMMAND, Action, TimeInForce
from pricetime.engine.records import Records

MID = 1_000_000
LAP = 20  # of a bot's requests, the last of which trades
# The mid-price's step for each new order, in ticks, and whether some orders live long.
# nanobook hangs on flows where a queue is partly filled and then cancelled from, so in `normal`,
# the flow that it is timed on, an order that is cancelled goes before the next one comes.
KINDS = {
    "normal": (0.3, False),
    "leaping": (30.0, False),
    "deep": (0.0, True),
    "swinging": (3.0, True),
}


def generate(orders: int, volatility: float, lingering: bool, seed: int = 1) -> Records:
    """About two commands an order. As in real markets, most orders are soon cancelled."""
    random = np.random.default_rng(seed)
    adds = np.zeros(orders, COMMAND)
    adds["id"] = random.permutation(orders) + 1
    adds["side"] = random.integers(0, 2, orders)
    adds["qty"] = random.integers(1, 101, orders)
    takes = random.random(orders) < 0.15
    adds["tif"] = takes * TimeInForce.IOC
    mid = MID + np.cumsum(random.normal(0, volatility, orders))
    away = np.where(takes, -random.geometric(0.3, orders), random.geometric(0.02, orders))
    adds["price"] = mid + np.where(adds["side"], away, -away)

    born = np.arange(orders, dtype=float)
    life = random.exponential(np.where(random.random(orders) < 0.9, 3, 3000)) * lingering
    modified = ~takes & (random.random(orders) < 0.2)
    cancelled = ~takes & (random.random(orders) < 0.97)
    modifies, cancels = adds[modified], adds[cancelled]
    modifies["action"], cancels["action"] = Action.MODIFY, Action.CANCEL
    modifies["price"] += random.integers(-1, 2, len(modifies))
    modifies["qty"] = random.integers(1, 101, len(modifies))
    times = np.concatenate([born, (born + life / 2)[modified], (born + life)[cancelled]])
    return np.concatenate([adds, modifies, cancels])[np.argsort(times, kind="stable")]


def load(path: Path) -> Records:
    """An .npz file with the columns action, id, side, price, qty and ioc."""
    with np.load(path) as columns:
        commands = np.zeros(len(columns["id"]), COMMAND)
        for name in ("action", "id", "side", "price", "qty"):
            commands[name] = columns[name]
        commands["tif"] = columns["ioc"]
    return commands


def resting(count: int, first_id: int = 1 << 40, spread: int = 1000) -> Records:
    """Orders that do not cross, on `spread` prices each side of the mid."""
    random = np.random.default_rng(2)
    orders = np.zeros(count, COMMAND)
    orders["id"] = first_id + np.arange(count)
    orders["side"] = random.integers(0, 2, count)
    away = random.integers(1, spread + 1, count)
    orders["price"] = MID + np.where(orders["side"], away, -away)
    orders["qty"] = random.integers(1, 101, count)
    return orders


def quoting(count: int) -> Records:
    """A bot's requests. However many bots interleave these, each gets the same first report.

    It quotes near the touch and cancels. To end a lap it offers one lot at the mid and buys one.
    """
    commands = resting(count // LAP * LAP // 2, first_id=1, spread=10).repeat(2)
    commands["action"][1::2] = Action.CANCEL
    offers, buys = commands[LAP - 2 :: LAP], commands[LAP - 1 :: LAP]
    for orders, side in ((offers, 1), (buys, 0)):
        orders["action"], orders["side"], orders["price"], orders["qty"] = Action.ADD, side, MID, 1
    buys["id"], buys["tif"] = 0, TimeInForce.IOC
    return commands


def churn(book: Records, count: int) -> Records:
    """Cancels orders picked at random from `book` and adds each again, so its size stays."""
    commands = book[np.random.default_rng(3).integers(0, len(book), count // 2)].repeat(2)
    commands["action"][::2] = Action.CANCEL
    return commands


def quiet(count: int, commands_a_trade: int) -> Records:
    """Adds and cancels, with a trade once in so many commands."""
    commands = churn(resting(count // 2), count)
    commands["action"] = np.tile([Action.ADD, Action.CANCEL], count // 2)
    step = max(commands_a_trade // 2 * 2, 2)
    for side in (0, 1):
        crossing = commands[side::step]
        crossing["action"], crossing["side"] = Action.ADD, side
        crossing["id"], crossing["price"], crossing["qty"] = side, MID, 1
    return commands
