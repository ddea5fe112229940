"""The names behind the engine's numbers. They travel in the journal, as notes among commands."""

import copy
from collections.abc import Mapping

import msgspec
import numpy as np

from pricetime.engine.controls import Control
from pricetime.engine.records import COMMAND, Records
from pricetime.engine.settings import command
from pricetime.protocol.messages import Listing

NOTE_BYTES = 48  # a command's six 64-bit fields; `side` says how many are used
_FIRST, _LAST = 1, 2  # in `flags`


class Note(msgspec.Struct, array_like=True):
    pass


class VenueNote(Note, tag=1):
    venue: int


class InstrumentNote(Note, tag=2):
    listing: Listing


class AccountNote(Note, tag=3):
    name: str


class KeyNote(Note, tag=4):
    """The hash of the token that a server made for itself, having no accounts configured."""

    token_hash: str


class ConnectionNote(Note, tag=5):
    """Gives one of an account's connection numbers a name. An empty name frees the number."""

    account: int
    number: int
    name: str


_notes = msgspec.msgpack.Decoder(
    VenueNote | InstrumentNote | AccountNote | KeyNote | ConnectionNote
)


class Names(msgspec.Struct):
    """As a snapshot holds them. Instruments and accounts are numbered from 1."""

    venue: int = 0
    listings: list[Listing] = []
    accounts: list[str] = []
    token_hash: str | None = None
    connections: dict[int, dict[int, str]] = {}  # by account, and then by number


class Directory:
    def __init__(self, names: Names | None = None) -> None:
        self.names = names or Names()
        self.instruments = {listing.symbol: listing for listing in self.names.listings}
        self.accounts = {name: number for number, name in enumerate(self.names.accounts, 1)}
        self._text = b""

    def copy_names(self) -> Names:
        """Shallow, which is enough: a note replaces an entry, and never changes one."""
        return Names(*map(copy.copy, msgspec.structs.astuple(self.names)))

    def connection_names(self, account: int) -> Mapping[int, str]:
        return self.names.connections.get(account, {})

    def write(self, note: Note) -> Records:
        """Applies a note, and returns the commands that record it."""
        self._apply(note)
        text = msgspec.msgpack.encode(note)
        parts = [text[start : start + NOTE_BYTES] for start in range(0, len(text), NOTE_BYTES)]
        commands = command(Control.NOTE).repeat(len(parts))
        for row, part in zip(_bytes_of(commands), parts, strict=True):
            row[: len(part)] = np.frombuffer(part, np.uint8)
        commands["side"] = [len(part) for part in parts]
        commands["flags"][0] |= _FIRST
        commands["flags"][-1] |= _LAST
        if isinstance(note, InstrumentNote):
            commands["instrument"][-1] = note.listing.number
        return commands

    def read(self, commands: Records) -> bool:
        """Applies the notes among journalled commands, and says whether there were any."""
        notes = commands[commands["action"] == int(Control.NOTE)]
        for row, size, flags in zip(_bytes_of(notes), notes["side"], notes["flags"], strict=True):
            self._text = (b"" if flags & _FIRST else self._text) + row[:size].tobytes()
            if flags & _LAST:
                try:
                    self._apply(_notes.decode(self._text))
                except (msgspec.DecodeError, RecursionError, UnicodeDecodeError) as error:
                    raise ValueError(f"a note cannot be read: {error}") from None
        return len(notes) > 0

    def _apply(self, note: Note) -> None:
        names = self.names
        match note:
            case VenueNote(venue):
                names.venue = venue
            case InstrumentNote(listing):
                names.listings.append(listing)
                self.instruments[listing.symbol] = listing
            case AccountNote(name):
                names.accounts.append(name)
                self.accounts[name] = len(names.accounts)
            case KeyNote(token_hash):
                names.token_hash = token_hash
            case ConnectionNote(account, number, name):
                known = {**self.connection_names(account), number: name}
                names.connections[account] = {key: name for key, name in known.items() if name}


def _bytes_of(commands: Records) -> Records:
    return commands.view(np.uint8).reshape(-1, COMMAND.itemsize)
