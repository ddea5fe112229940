"""Which keys of the configuration a running server can take up."""

from msgspec.structs import asdict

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
