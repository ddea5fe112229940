"""Configuration files. `docs/configuration.md` is the reference."""

from pricetime.config.loading import instrument_from_settings, load_book_config, load_config
from pricetime.config.schema import Config
from pricetime.config.tables import ConfigError

__all__ = ["Config", "ConfigError", "instrument_from_settings", "load_book_config", "load_config"]
