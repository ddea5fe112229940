"""The names behind the engine's numbers. They travel in the journal, as notes among commands."""

import copy
import struct
from collections.abc import Mapping
from typing import Literal

import msgspec
import numpy as np

from pricetime.engine.controls import Control
from pricetime.engine.records import COMMAND, Records
from pricetime.protocol.messages import Listing

FEES = "(fees)"  # the holder of the venue's own balances; no account can have this name
NOTE_BYTES = 48  # a command's six 64-bit fields; `side` says how many are used
FORMER_KEPT = 4  # holders of one number. Numbers are reused in turn, so this reaches far back.
_FIRST, _LAST = 1, 2  # in `flags`
_NOTE = struct.Struct(f"{NOTE_BYTES}sBB2xB11x")  # its bytes, `action`, `side` and `flags`


class Note(msgspec.Struct, array_like=True):
    pass


class VenueNote(Note, tag=1):
    venue: int


class InstrumentNote(Note, tag=2):
    listing: Listing


class AccountNote(Note, tag=3):
    """Names the next account or, once the numbers have run out, takes over a closed one's."""

    name: str
    number: int = 0
    next_trade: int = 0  # the trades before this one were the former holder's


class KeyNote(Note, tag=4):
    """The hash of the token that a server made for itself, having no accounts configured."""

    token_hash: str


class ConnectionNote(Note, tag=5):
    """Gives one of an account's connection numbers a name. An empty name frees the number."""

    account: int
    number: int
    name: str


class Entry(msgspec.Struct, array_like=True, frozen=True):
    """How an account, an instrument or an asset is set up, in the keys of its table."""

    settings: dict[str, str]
    filed: dict[str, str] | None = None  # what the configuration last said, if it lists it
    removed: bool = False


Kind = Literal["accounts", "instruments", "assets"]


class EntryNote(Note, tag=6):
    kind: Kind
    name: str
    entry: Entry | None


class AssetListing(msgspec.Struct, array_like=True, frozen=True):
    number: int
    name: str
    unit: str


class AssetNote(Note, tag=7):
    listing: AssetListing


class ClockNote(Note, tag=8):
    """How the venue's time stands to the clocks of the machine that writes the journal."""

    jump_ns: int = 0  # how far the system's clock has jumped without the venue's
    boot: str = ""
    offset_ns: int = 0  # the venue's time less the time since that boot


class ReloadNote(Note, tag=9):
    """The configuration that a primary has reloaded, for the standby that takes over from it."""

    config: bytes


_notes = msgspec.msgpack.Decoder(
    VenueNote
    | InstrumentNote
    | AccountNote
    | KeyNote
    | ConnectionNote
    | EntryNote
    | AssetNote
    | ClockNote
    | ReloadNote
)


class Names(msgspec.Struct):
    """As a snapshot holds them. Instruments, accounts and assets are numbered from 1."""

    venue: int = 0
    listings: list[Listing] = []
    accounts: list[str] = []
    token_hash: str | None = None
    connections: dict[int, dict[int, str]] = {}  # by account, and then by number
    assets: list[AssetListing] = []
    entries: dict[Kind, dict[str, Entry]] = {}
    # By account: its earlier holders, oldest first, each with the first trade after its time.
    # The account that was renamed last comes last.
    former: dict[int, tuple[tuple[int, str], ...]] = {}
    clock: ClockNote = msgspec.field(default_factory=ClockNote)
    reloads: int = 0
    reloaded: bytes = b""  # by the latest of them

    def account_at(self, number: int, trade: int) -> str:
        """Who held an account's number when this trade was made; empty if that is forgotten."""
        for next_trade, name in self.former.get(number, ()):
            if trade < next_trade:
                return name
        return self.accounts[number - 1]


class Directory:
    def __init__(self, names: Names | None = None) -> None:
        self.names = names or Names()
        self.instruments = {listing.symbol: listing for listing in self.names.listings}
        self.accounts = {name: number for number, name in enumerate(self.names.accounts, 1)}
        self.assets = {listing.name: listing for listing in self.names.assets}
        self._text = b""
        self._recent: Names | None = None

    def copy_names(self) -> Names:
        """No deeper than it must be: a note replaces what these tables hold, never changes it."""
        names = Names(*map(copy.copy, msgspec.structs.astuple(self.names)))
        names.entries = {kind: dict(entries) for kind, entries in names.entries.items()}
        return names

    def recent_names(self) -> Names:
        """A copy for another thread to name things by. It is made again only after a new name."""
        self._recent = self._recent or self.copy_names()
        return self._recent

    def entries(self, kind: Kind) -> Mapping[str, Entry]:
        return self.names.entries.get(kind, {})

    def funding(self, instrument: int) -> tuple[AssetListing, AssetListing] | None:
        """An instrument's base and quote assets, as they are now."""
        entry = self.entries("instruments").get(self.names.listings[instrument - 1].symbol)
        if entry is None or "base" not in entry.settings:
            return None
        return self.assets[entry.settings["base"]], self.assets[entry.settings["quote"]]

    def connection_names(self, account: int) -> Mapping[int, str]:
        return self.names.connections.get(account, {})

    def write(self, note: Note) -> Records:
        """Applies a note, and returns the commands that record it."""
        self._apply(note)
        text = msgspec.msgpack.encode(note)
        rows = bytearray()
        for start in range(0, len(text), NOTE_BYTES):
            part = text[start : start + NOTE_BYTES]
            flags = _FIRST * (not start) | _LAST * (start + len(part) == len(text))
            rows += _NOTE.pack(part, Control.NOTE, len(part), flags)
        commands = np.frombuffer(rows, COMMAND)
        if isinstance(note, InstrumentNote):
            commands["instrument"][-1] = note.listing.number
        return commands

    def read(self, commands: Records) -> bool:
        """Applies the notes among journalled commands, and says whether there were any."""
        notes = commands[commands["action"] == int(Control.NOTE)]
        for part, _, size, flags in _NOTE.iter_unpack(notes.tobytes()):
            self._text = (b"" if flags & _FIRST else self._text) + part[:size]
            if flags & _LAST:
                try:
                    self._apply(_notes.decode(self._text))
                except (msgspec.DecodeError, RecursionError, UnicodeDecodeError) as error:
                    raise ValueError(f"a note cannot be read: {error}") from None
        return len(notes) > 0

    def _apply(self, note: Note) -> None:
        names = self.names
        if isinstance(note, VenueNote | InstrumentNote | AccountNote | AssetNote):
            self._recent = None
        match note:
            case VenueNote(venue):
                names.venue = venue
            case InstrumentNote(listing):
                names.listings.append(listing)
                self.instruments[listing.symbol] = listing
            case AccountNote(name, 0):
                names.accounts.append(name)
                self.accounts[name] = len(names.accounts)
            case AccountNote():
                self._rename(note)
            case EntryNote(kind, name, None):
                names.entries.get(kind, {}).pop(name, None)
            case EntryNote(kind, name, Entry() as entry):
                names.entries.setdefault(kind, {})[name] = entry
            case AssetNote(asset):
                names.assets.append(asset)
                self.assets[asset.name] = asset
            case ClockNote():
                names.clock = note
            case ReloadNote(config):
                names.reloads, names.reloaded = names.reloads + 1, config
            case KeyNote(token_hash):
                names.token_hash = token_hash
            case ConnectionNote(account, number, name):
                known = {**self.connection_names(account), number: name}
                names.connections[account] = {key: name for key, name in known.items() if name}

    def _rename(self, note: AccountNote) -> None:
        names, number = self.names, note.number
        if not 0 < number <= len(names.accounts):
            raise ValueError(f"a note renames account {number}, which has no name")
        old_name, names.accounts[number - 1] = names.accounts[number - 1], note.name
        self.accounts.pop(old_name, None)
        self.accounts[note.name] = number
        names.connections.pop(number, None)
        names.entries.get("accounts", {}).pop(old_name, None)
        former = (*names.former.pop(number, ()), (note.next_trade, old_name))
        if len(former) > FORMER_KEPT:
            former = ((former[1][0], ""), *former[2:])
        names.former[number] = former
