"""How accounts, instruments and assets are set up, by the configuration and by operators.

The journal holds each one's settings, and what the configuration last said of it. So where both
speak, the later change wins, key by key: a file that has not changed undoes nothing.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Generic, NamedTuple, TypeVar

from pricetime.config import ConfigError
from pricetime.config.settings import Settings, from_settings, merged, to_settings
from pricetime.config.values import Table
from pricetime.engine.records import Records
from pricetime.server.state.directory import Directory, Entry, EntryNote, Kind

T = TypeVar("T", bound=Table)


class Draft(NamedTuple, Generic[T]):
    """A change that is not yet made."""

    name: str
    entry: Entry
    table: T


class Entries(Generic[T]):
    """Those of one kind. `key` is the one that names a table."""

    def __init__(self, directory: Directory, kind: Kind, table: type[T], key: str) -> None:
        self._directory, self._kind, self._table, self._key = directory, kind, table, key
        self._read: dict[str, Draft[T]] = {}

    @property
    def stored(self) -> Mapping[str, Entry]:
        return self._directory.entries(self._kind)

    def table(self, name: str) -> T | None:
        if (entry := self.stored.get(name)) is None:
            return None
        if name not in self._read or self._read[name].entry is not entry:
            self._read[name] = Draft(name, entry, from_settings(self._table, entry.settings))
        return self._read[name].table

    def tables(self) -> dict[str, T]:
        return {name: table for name in self.stored if (table := self.table(name))}

    def filed(self, tables: Iterable[T]) -> Iterator[Draft[T]]:
        """What the configuration has changed since it was last applied."""
        for table in tables:
            filed = to_settings(table)
            name = filed[self._key]
            old = self.stored.get(name)
            if old is None:
                yield Draft(name, Entry(filed, filed), table)
            elif old.filed == filed == old.settings:
                self._read[name] = Draft(name, old, table)
            elif old.filed != filed:
                was = old.filed or {}
                settings = merged(old.settings, was, filed)
                # Only a new listing, or a new token, brings back what an operator has removed.
                removed = old.removed and bool(was) and was.get(_TOKEN) == filed.get(_TOKEN)
                try:
                    table = table if settings == filed else from_settings(self._table, settings)
                except ConfigError as error:
                    text = f"{self._kind}[{name}].{error}, with what an operator has changed"
                    raise ConfigError(text) from None
                yield Draft(name, Entry(settings, filed, removed), table)

    def made(self, name: str, settings: Settings, *, unlisted: bool = False) -> Draft[T]:
        """An operator's new one. If `unlisted`, it owes nothing to an earlier configuration."""
        if self._key in settings:
            raise ConfigError(f"{self._key} cannot be set")
        table = from_settings(self._table, {self._key: name, **settings})
        name = getattr(table, self._key)
        old = None if unlisted else self.stored.get(name)
        return Draft(name, Entry(to_settings(table), old.filed if old else None), table)

    def changed(self, current: T, settings: Settings) -> Draft[T]:
        """An operator's change. An empty value clears a key, for every asset if it names none."""
        kept = {
            key: text
            for key, text in to_settings(current).items()
            if key != self._key and settings.get(key.partition(".")[0]) != ""
        }
        return self.made(getattr(current, self._key), kept | settings)

    def removed(self, name: str, current: T) -> Draft[T]:
        old = self.stored.get(name)
        return Draft(name, Entry(to_settings(current), old.filed if old else None, True), current)

    def write(self, draft: Draft[T]) -> Records:
        """Last among a change's commands, so that one that a crash cuts short is made again."""
        self._read[draft.name] = draft
        return self._directory.write(EntryNote(self._kind, draft.name, draft.entry))

    def drop(self, name: str) -> Records:
        self._read.pop(name, None)
        return self._directory.write(EntryNote(self._kind, name, None))


_TOKEN = "token_hash"
