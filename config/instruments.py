"""An `[[instruments]]` table."""

from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta

from pricetime.config.values import Name, Seconds, Table
from pricetime.engine.codes import MAX_PRICE, MAX_QTY
from pricetime.engine.settings import MAX_VENUE_CAPACITY, STEP_DIGITS, BookConfig
from pricetime.protocol.decimals import Grid
from pricetime.protocol.messages import Listing

FEE_KEYS = ("maker_fee_bps", "taker_fee_bps", "maker_fee_per_lot", "taker_fee_per_lot")


class InstrumentConfig(Table, frozen=True):
    symbol: Name
    tick: Decimal
    lot: Decimal
    min_price: Decimal | None = None
    max_price: Decimal | None = None
    min_qty: Decimal | None = None
    max_qty: Decimal | None = None
    max_orders: Annotated[int, Meta(ge=1, le=MAX_VENUE_CAPACITY // 4)] = 1_000_000  # a side
    band_percent: Decimal | None = None
    reference_price: Decimal | None = None
    auction_s: Seconds = 30.0
    iceberg_entry: Literal["fresh", "carry"] = "fresh"
    auction_tie: Literal["limit", "reference"] = "limit"
    base: Name | None = None
    quote: Name | None = None
    maker_fee_bps: Decimal = Decimal(0)
    taker_fee_bps: Decimal = Decimal(0)
    maker_fee_per_lot: Decimal = Decimal(0)
    taker_fee_per_lot: Decimal = Decimal(0)

    def __post_init__(self) -> None:
        self._check_decimal("tick", STEP_DIGITS)
        self._check_decimal("lot", STEP_DIGITS)
        self._check_pair("base", "quote")
        for key in FEE_KEYS:
            if getattr(self, key) and not self.base:
                raise ValueError(f"{key} needs base and quote as well")
        self.book_config()

    def listing(self, number: int) -> Listing:
        return Listing(number, self.symbol, f"{self.tick:f}", f"{self.lot:f}")

    def book_config(self) -> BookConfig:
        prices, quantities = Grid(self.tick, "tick"), Grid(self.lot, "lot")
        low = self._steps("min_price", prices, -MAX_PRICE, MAX_PRICE)
        low = 1 if low is None else low
        high = self._steps("max_price", prices, low, MAX_PRICE, "min_price")
        high = MAX_PRICE if high is None else high
        least = self._steps("min_qty", quantities, 1, MAX_QTY) or 1
        return BookConfig(
            self.max_orders,
            min_price_tick=low,
            max_price_tick=high,
            min_volume=least,
            max_volume=self._steps("max_qty", quantities, least, MAX_QTY, "min_qty") or MAX_QTY,
            band_bps=self._steps("band_percent", Grid("0.01"), 1, 1_000_000),
            reference_tick=self._steps("reference_price", prices, low, high, "min_price"),
            auction_ns=round(self.auction_s * 1e9),
            tick=self.tick,
            lot=self.lot,
            iceberg_entry=self.iceberg_entry,
            auction_tie=self.auction_tie,
        )

    def _steps(self, key: str, grid: Grid, low: int, high: int, low_key: str = "") -> int | None:
        if (value := getattr(self, key)) is None:
            return None
        try:
            steps = grid.count(value)
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
        if steps < low:
            floor = f"{low_key} ({grid.text(low)})" if low_key else grid.text(low)
            raise ValueError(f"{key} must be at least {floor}, not {value:f}")
        if steps > high:
            raise ValueError(f"{key} must be at most {grid.text(high)}, not {value:f}")
        return steps
