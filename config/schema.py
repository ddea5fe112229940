"""What a configuration file may hold. `docs/configuration.md` is the reference.

The message of every mistake found here begins with the key that is wrong.
"""

from collections import Counter
from typing import Annotated, Literal

from msgspec import Meta, field

from pricetime.config.accounts import AccountConfig as AccountConfig
from pricetime.config.instruments import InstrumentConfig as InstrumentConfig
from pricetime.config.money import AssetConfig, Money, check_quotes
from pricetime.config.schedules import RoundsConfig, ScheduleConfig
from pricetime.config.values import NAME_PATTERN as NAME_PATTERN
from pricetime.config.values import NAME_RULE as NAME_RULE
from pricetime.config.values import (
    Cpus,
    Name,
    Orders,
    Port,
    Positive,
    Seconds,
    Table,
    Text,
)
from pricetime.engine.codes import Bound
from pricetime.engine.settings import (
    DEFAULT_VENUE_CAPACITY,
)

VERSION = 1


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


class StandingsConfig(Table, frozen=True):
    public: bool = False
    asset: Name | None = None  # in which profit is counted, unless another is asked for


class Config(Table, frozen=True):
    version: Literal[1] = 1
    instruments: tuple[InstrumentConfig, ...] = ()
    accounts: tuple[AccountConfig, ...] = ()
    server: ServerConfig = field(default_factory=ServerConfig)
    journal: JournalConfig = field(default_factory=JournalConfig)
    limits: LimitsConfig = field(default_factory=LimitsConfig)
    assets: tuple[AssetConfig, ...] = ()
    standings: StandingsConfig = field(default_factory=StandingsConfig)
    schedules: tuple[ScheduleConfig, ...] = ()
    rounds: tuple[RoundsConfig, ...] = ()

    def __post_init__(self) -> None:
        for key, names, most in (
            ("instruments", [each.symbol for each in self.instruments], Bound.INSTRUMENTS),
            ("accounts", [each.name for each in self.accounts], Bound.ACCOUNTS),
            ("assets", [each.name for each in self.assets], Bound.ASSETS),
        ):
            if len(names) > most:
                raise ValueError(f"{key} may number {most:d} at most, not {len(names)}")
            for name, count in Counter(names).items():
                if count > 1:
                    raise ValueError(f"{key} lists {name} more than once")
        money = Money(self.assets)
        money.check(self.instruments, self.accounts)
        check_quotes(self.instruments, self.accounts)
        if self.standings.asset:
            money.check_name("standings.asset", self.standings.asset)
