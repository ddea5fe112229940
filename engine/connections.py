"""What the engine knows of each account's connections."""

import numpy as np

from pricetime.engine.kernel import Market


def sessions(market: Market) -> dict[tuple[int, int], tuple[int, int]]:
    """(requests, session) by (account, connection), where either is set, of an idle engine."""
    accounts = market.memory.array("accounts")
    used = np.flatnonzero(accounts["requests"] | accounts["session"])
    unnamed = zip(used.tolist(), accounts[["requests", "session"]][used].tolist(), strict=True)
    named = market.memory.array("connections")[1 : market.connections.count + 1]
    return {(account, 0): state for account, state in unnamed} | {
        (account, number): (requests, session)
        for account, number, requests, session in named[
            ["account", "number", "requests", "session"]
        ].tolist()
    }
