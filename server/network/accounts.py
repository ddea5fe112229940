"""Accounts as the network thread knows them, and the changes to the directory."""

import time
from dataclasses import dataclass, field

import numpy as np

from pricetime.config.schema import InstrumentConfig
from pricetime.engine.codes import Bound
from pricetime.engine.records import Records
from pricetime.engine.settings import book_commands
from pricetime.server.network.intake import Sender
from pricetime.server.state.directory import Directory, InstrumentNote


@dataclass
class Allowance:
    """A token bucket that holds one second's worth. It outlives a connection, as the limit does."""

    per_s: int
    tokens: float = 0.0
    filled_s: float = -1.0

    def available(self) -> int:
        now_s = time.monotonic()
        self.tokens = min(self.tokens + (now_s - self.filled_s) * self.per_s, self.per_s)
        self.filled_s = now_s
        return int(self.tokens)

    def wait_s(self) -> float:
        return (1 - self.tokens) / self.per_s


@dataclass
class Account:
    sender: Sender
    session: int = 0
    allowance: Allowance | None = None
    connection: object = field(default=None, repr=False)


def listing_commands(directory: Directory, instrument: InstrumentConfig) -> Records:
    """Opens a new instrument's book and then names it."""
    number = len(directory.names.listings) + 1
    if number > Bound.INSTRUMENTS:
        raise ValueError(f"a venue holds at most {Bound.INSTRUMENTS:,} instruments")
    if instrument.symbol in directory.instruments:
        raise ValueError(f"{instrument.symbol} is listed already")
    book = book_commands(number, instrument.book_config())
    return np.concatenate([book, directory.write(InstrumentNote(instrument.listing(number)))])
