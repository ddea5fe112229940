"""Which keys of the configuration a running server can take up, and how they reach a standby."""

from msgspec import msgpack
from msgspec.structs import asdict, replace

from pricetime.config import Config, ConfigError

_LIVE = {"limits.max_orders"}


def check_reloadable(old: Config, new: Config) -> None:
    fixed = [
        f"{table}.{key}"
        for table in ("server", "journal", "limits")
        for key, value in asdict(getattr(new, table)).items()
        if value != getattr(getattr(old, table), key) and f"{table}.{key}" not in _LIVE
    ]
    if fixed:
        raise ConfigError(f"a change to {', '.join(fixed)} needs a restart")
    if old.accounts and not new.accounts:  # as in a file that an editor has half written
        raise ConfigError("listing no accounts changes who may log in, and needs a restart")


def for_standbys(config: Config) -> bytes:
    """The rest is each server's own, and may hold a password."""
    return msgpack.encode(_live_keys(config, over=Config()))


def from_primary(own: Config, reloaded: bytes) -> Config:
    return _live_keys(msgpack.decode(reloaded, type=Config), over=own)


def _live_keys(config: Config, *, over: Config) -> Config:
    limits = replace(over.limits, max_orders=config.limits.max_orders)
    return replace(config, server=over.server, journal=over.journal, limits=limits)
