"""An `[[accounts]]` table."""

from decimal import Decimal

from pricetime.config.values import Limit, Name, Orders, Positive, Table, TokenHash
from pricetime.engine.settings import LIMIT_DIGITS, AccountLimits


class AccountConfig(Table, frozen=True):
    name: Name
    token_hash: TokenHash | None = None
    operator: bool = False
    read_only: bool = False  # sees what an operator sees, and changes nothing
    max_order_qty: Decimal | None = None
    max_notional: Decimal | None = None
    max_open_orders: Orders | None = None
    max_requests_per_s: Positive | None = None
    # By asset, in place of the asset's own.
    credit: dict[Name, Limit] | None = None
    max_balance: dict[Name, Limit] | None = None
    opening: dict[Name, Decimal] | None = None

    def __post_init__(self) -> None:
        self._check_decimal("max_order_qty", LIMIT_DIGITS)
        self._check_decimal("max_notional", LIMIT_DIGITS)

    def limits(self) -> AccountLimits:
        return AccountLimits(
            max_order_qty=self.max_order_qty,
            max_notional=self.max_notional,
            max_open_orders=self.max_open_orders,
        )
