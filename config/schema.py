"""What a configuration file may hold. `docs/configuration.md` is the reference.

The message of every mistake found here begins with the key that is wrong.
"""

from collections import Counter
from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from pricetime.engine.codes import MAX_PRICE, MAX_QTY, Bound
from pricetime.engine.settings import (
    DEFAULT_VENUE_CAPACITY,
    LIMIT_DIGITS,
    MAX_VENUE_CAPACITY,
    STEP_DIGITS,
    AccountLimits,
    BookConfig,
    digits_and_power,
)
from pricetime.protocol.decimals import Grid
from pricetime.protocol.messages import Listing

VERSION = 1

# Names reach logs, metrics and spreadsheets, so none can start a formula or hold a line break.
NAME_PATTERN = r"\A\w[\w.:/@+-]{0,63}\Z"
NAME_RULE = "a name of up to 64 letters, digits and _ . : / @ + -, starting with a letter or digit"

Name = Annotated[str, Meta(pattern=NAME_PATTERN, description=NAME_RULE)]
Port = Annotated[int, Meta(ge=0, le=65_535)]
Positive = Annotated[int, Meta(ge=1, le=2**62)]
Orders = Annotated[int, Meta(ge=1, le=MAX_VENUE_CAPACITY)]
Seconds = Annotated[float, Meta(ge=0.001, le=86_400, description="from 0.001 to 86400 seconds")]
Text = Annotated[
    str, Meta(pattern=r"\A[^\x00-\x1f]+\Z", description="text, without control characters")
]
TokenHash = Annotated[
    str,
    Meta(
        pattern=r"\Asha256:[0-9a-f]{64}\Z",
        description="sha256: and 64 hex digits, as `pricetime token` prints it",
    ),
]
Cpu = Annotated[int, Meta(ge=0, le=65_535)]
Cpus = Annotated[tuple[Cpu, Cpu, Cpu], Meta(description="a list of three CPU numbers")]


class Table(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A misspelt key is an error, never a limit silently left off."""

    def _check_decimal(self, key: str, digits: int) -> None:
        value = getattr(self, key)
        if value is not None and value <= 0:
            raise ValueError(f"{key} must be above zero, not {value}")
        digits_and_power(key, value, digits)

    def _check_pair(self, *keys: str) -> None:
        for key, other in (keys, reversed(keys)):
            if getattr(self, key) and not getattr(self, other):
                raise ValueError(f"{key} needs {other} as well")


class InstrumentConfig(Table, frozen=True):
    symbol: Name
    tick: Decimal
    lot: Decimal
    min_price: Decimal | None = None
    max_price: Decimal | None = None
    min_qty: Decimal | None = None
    max_qty: Decimal | None = None
    max_orders: Annotated[int, Meta(ge=1, le=MAX_VENUE_CAPACITY // 4)] = (
        1_000_000  # resting, a side
    )
    band_percent: Decimal | None = None
    reference_price: Decimal | None = None
    auction_s: Seconds = 30.0

    def __post_init__(self) -> None:
        self._check_decimal("tick", STEP_DIGITS)
        self._check_decimal("lot", STEP_DIGITS)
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


class AccountConfig(Table, frozen=True):
    name: Name
    token_hash: TokenHash | None = None
    operator: bool = False
    max_order_qty: Decimal | None = None
    max_notional: Decimal | None = None
    max_open_orders: Orders | None = None
    max_requests_per_s: Positive | None = None

    def __post_init__(self) -> None:
        self._check_decimal("max_order_qty", LIMIT_DIGITS)
        self._check_decimal("max_notional", LIMIT_DIGITS)

    def limits(self) -> AccountLimits:
        return AccountLimits(
            max_order_qty=self.max_order_qty,
            max_notional=self.max_notional,
            max_open_orders=self.max_open_orders,
        )


class ServerConfig(Table, frozen=True):
    host: Text = "127.0.0.1"
    port: Port = 7001
    feed_port: Port = 7002
    http_port: Port = 7003
    tls_cert: Text | None = None
    tls_key: Text | None = None
    busy_poll_us: Annotated[int, Meta(ge=0, le=1_000_000)] = 0
    cpus: Cpus | None = None  # for the network, matching and publisher threads

    def __post_init__(self) -> None:
        self._check_pair("tls_cert", "tls_key")
        taken: dict[int, str] = {}
        for key in ("port", "feed_port", "http_port"):
            port = getattr(self, key)
            if port and taken.setdefault(port, key) != key:  # 0 asks for any free port
                raise ValueError(f"{key} must differ from {taken[port]}, but both are {port}")


class JournalConfig(Table, frozen=True):
    data: Text | None = None  # a folder; with neither this nor `url`, nothing is stored
    url: Text | None = None  # nats://host:port[,nats://host:port...][/stream]
    sync: Literal["always", "never"] = "always"
    segment_mb: Annotated[int, Meta(ge=1, le=4096)] = 64
    snapshot_commands: Positive = 20_000_000
    keep_snapshots: Annotated[int, Meta(ge=0, le=1_000_000)] = 0  # 0 keeps the whole journal
    lease_s: Seconds = 3.0
    nats_credentials: Text | None = None
    nats_ca: Text | None = None
    nats_cert: Text | None = None
    nats_key: Text | None = None

    def __post_init__(self) -> None:
        self._check_pair("nats_cert", "nats_key")
        if self.keep_snapshots == 1:
            raise ValueError(
                "keep_snapshots must be 0 (keep everything) or at least 2, "
                "so that a damaged snapshot has an earlier one behind it"
            )


class LimitsConfig(Table, frozen=True):
    max_orders: Orders = DEFAULT_VENUE_CAPACITY
    max_connections: Positive = 4096  # logged in, on each port
    max_strangers: Positive = 1024  # not yet logged in, on each port
    max_subscribers_per_address: Positive = 1024
    login_timeout_s: Seconds = 5.0
    heartbeat_s: Seconds = 1.0
    silence_timeout_s: Seconds = 10.0
    stall_timeout_s: Seconds = 10.0
    min_reports_kept: Positive = 16_384  # an account, even if acknowledged
    max_reports_kept: Positive = 4_200_000  # an account; a sweep of a full side makes 2 million
    max_reports_kept_in_all: Positive = 8_400_000  # over the venue
    trades_kept: Positive = 1_000_000

    def __post_init__(self) -> None:
        if self.heartbeat_s >= self.silence_timeout_s:
            raise ValueError(
                f"heartbeat_s must be below silence_timeout_s ({self.silence_timeout_s:g}), "
                f"not {self.heartbeat_s:g}"
            )
        if self.max_reports_kept < self.min_reports_kept:
            raise ValueError(
                f"max_reports_kept must be at least min_reports_kept ({self.min_reports_kept}), "
                f"not {self.max_reports_kept}"
            )


class Config(Table, frozen=True):
    version: Literal[1] = 1
    instruments: tuple[InstrumentConfig, ...] = ()
    accounts: tuple[AccountConfig, ...] = ()
    server: ServerConfig = field(default_factory=ServerConfig)
    journal: JournalConfig = field(default_factory=JournalConfig)
    limits: LimitsConfig = field(default_factory=LimitsConfig)

    def __post_init__(self) -> None:
        for key, names, most in (
            ("instruments", [each.symbol for each in self.instruments], Bound.INSTRUMENTS),
            ("accounts", [each.name for each in self.accounts], Bound.ACCOUNTS),
        ):
            if len(names) > most:
                raise ValueError(f"{key} may number {most:d} at most, not {len(names)}")
            for name, count in Counter(names).items():
                if count > 1:
                    raise ValueError(f"{key} lists {name} more than once")
