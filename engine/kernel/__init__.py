"""The books and their rules: all that runs without the GIL.

The build joins these modules into one, `pricetime.engine._kernel`, so that the C compiler can
inline calls between them. They therefore share a namespace, and no two may define the same name.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pricetime.engine.kernel.capture import (
        copy_orders,
        derive_the_rest,
        restore_balance,
        restore_connection,
        restore_orders,
    )
    from pricetime.engine.kernel.digesting import digest
    from pricetime.engine.kernel.growth import copy_market
    from pricetime.engine.kernel.market import Market
else:
    from pricetime.engine._kernel import (
        Market,
        copy_market,
        copy_orders,
        derive_the_rest,
        digest,
        restore_balance,
        restore_connection,
        restore_orders,
    )

__all__ = [
    "Market",
    "copy_market",
    "copy_orders",
    "derive_the_rest",
    "digest",
    "restore_balance",
    "restore_connection",
    "restore_orders",
]
