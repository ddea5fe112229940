"""What a configuration file may hold. `docs/configuration.md` is the reference."""

from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from pricetime.engine.settings import (
    DEFAULT_VENUE_CAPACITY,
    MAX_VENUE_CAPACITY,
    AccountLimits,
    BookConfig,
)
from pricetime.protocol.decimals import Grid
from pricetime.protocol.messages import Listing

# Names reach logs, metrics and spreadsheets, so none can start a formula or hold a line break.
NAME_PATTERN = r"\A\w[\w.:/@+-]{0,63}\Z"

Name = Annotated[str, Meta(pattern=NAME_PATTERN)]
Port = Annotated[int, Meta(ge=0, le=65_535)]
Positive = Annotated[int, Meta(ge=1, le=2**62)]
Seconds = Annotated[float, Meta(gt=0, le=86_400)]


class Table(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A misspelt key is an error, never a limit silently left off."""


class InstrumentConfig(Table, frozen=True):
    symbol: Name
    tick: Decimal
    lot: Decimal
    min_price: Decimal | None = None
    max_price: Decimal | None = None
    min_qty: Decimal | None = None
    max_qty: Decimal | None = None
    max_orders: Positive = 1_000_000  # resting, a side
    band_percent: Decimal | None = None
    reference_price: Decimal | None = None
    auction_s: Seconds = 30.0

    def __post_init__(self) -> None:
        self.book_config()

    def listing(self, number: int) -> Listing:
        return Listing(number, self.symbol, f"{self.tick:f}", f"{self.lot:f}")

    def book_config(self) -> BookConfig:
        prices, quantities = Grid(self.tick, "tick"), Grid(self.lot, "lot")
        limits = {"min_price_tick": 1}
        for key, name, grid in (
            ("min_price", "min_price_tick", prices),
            ("max_price", "max_price_tick", prices),
            ("reference_price", "reference_tick", prices),
            ("min_qty", "min_volume", quantities),
            ("max_qty", "max_volume", quantities),
            ("band_percent", "band_bps", Grid("0.01")),
        ):
            if (value := getattr(self, key)) is not None:
                try:
                    limits[name] = grid.count(value)
                except ValueError as error:
                    raise ValueError(f"{key}: {error}") from None
        auction_ns = round(self.auction_s * 1e9)
        return BookConfig(
            self.max_orders, auction_ns=auction_ns, tick=self.tick, lot=self.lot, **limits
        )


class AccountConfig(Table, frozen=True):
    name: Name
    token_hash: Annotated[str, Meta(pattern=r"\Asha256:[0-9a-f]{64}\Z")] | None = None
    operator: bool = False
    max_order_qty: Decimal | None = None
    max_notional: Decimal | None = None
    max_open_orders: Positive | None = None
    max_requests_per_s: Positive | None = None

    def __post_init__(self) -> None:
        self.limits()

    def limits(self) -> AccountLimits:
        return AccountLimits(
            max_order_qty=self.max_order_qty,
            max_notional=self.max_notional,
            max_open_orders=self.max_open_orders,
        )


class ServerConfig(Table, frozen=True):
    host: str = "127.0.0.1"
    port: Port = 7001
    feed_port: Port = 7002
    http_port: Port = 7003
    tls_cert: str | None = None
    tls_key: str | None = None
    busy_poll_us: Annotated[int, Meta(ge=0, le=1_000_000)] = 0
    cpus: tuple[int, int, int] | None = None  # for the network, matching and publisher threads


class JournalConfig(Table, frozen=True):
    data: str | None = None  # a folder; with neither this nor `url`, nothing is stored
    url: str | None = None  # nats://host:port[,nats://host:port...][/stream]
    sync: Literal["always", "never"] = "always"
    segment_mb: Annotated[int, Meta(ge=1, le=4096)] = 64
    snapshot_commands: Positive = 20_000_000
    keep_snapshots: Annotated[int, Meta(ge=0)] = 0  # 0 keeps the whole journal; else at least 2
    lease_s: Seconds = 3.0
    nats_credentials: str | None = None
    nats_ca: str | None = None
    nats_cert: str | None = None
    nats_key: str | None = None


class LimitsConfig(Table, frozen=True):
    max_orders: Annotated[int, Meta(ge=1, le=MAX_VENUE_CAPACITY)] = DEFAULT_VENUE_CAPACITY
    max_connections: Positive = 4096  # logged in, on each port
    max_strangers: Positive = 1024  # not yet logged in, on each port
    max_subscribers_per_address: Positive = 1024
    login_timeout_s: Seconds = 5.0
    heartbeat_s: Seconds = 1.0
    silence_timeout_s: Seconds = 10.0
    stall_timeout_s: Seconds = 10.0
    min_reports_kept: Positive = 16_384  # an account, even if acknowledged
    max_reports_kept: Positive = 4_200_000  # an account; a sweep of a full side makes 2 million
    trades_kept: Positive = 1_000_000


class Config(Table, frozen=True):
    version: Literal[1] = 1
    instruments: tuple[InstrumentConfig, ...] = ()
    accounts: tuple[AccountConfig, ...] = ()
    server: ServerConfig = field(default_factory=ServerConfig)
    journal: JournalConfig = field(default_factory=JournalConfig)
    limits: LimitsConfig = field(default_factory=LimitsConfig)
