"""Names of their own for the fields of each kind of control and notice.

Every kind lies over the 64 bytes of a `Command` or a `Report`, which is what rings and journals
hold. Compiled code casts to the struct of the same name: `cython.cast("DoneNotice*", row)`.
"""

from typing import Any, ClassVar, Self, dataclass_transform

import numpy as np

from pricetime.engine.records import COMMAND, REPORT, Records


class _Place(tuple[str, ...]):
    """A type of its own, since Python puts tuples of its own in a class."""


def at(*fields: str) -> Any:
    """Where a field lies. Two neighbours, the low half first, hold a number of 128 bits."""
    return _Place(fields)


@dataclass_transform(kw_only_default=True)
class Overlay:
    """A field that is not given is zero."""

    _RECORD: ClassVar[np.dtype[np.void]]
    _KIND: ClassVar[str]  # the field that tells the kinds apart
    _code: ClassVar[int]
    _places: ClassVar[dict[str, tuple[str, ...]]] = {}

    def __init_subclass__(cls, code: int = -1) -> None:
        own = {name: place for name, place in vars(cls).items() if isinstance(place, _Place)}
        cls._code, cls._places = code, cls._places | own
        for name in own:
            setattr(cls, name, 0)

    def __init__(self, **values: int) -> None:
        if unknown := values.keys() - self._places.keys():
            raise TypeError(f"{type(self).__name__} has no field {min(unknown)}")
        vars(self).update(values)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={getattr(self, name)}" for name in self._places)
        return f"{type(self).__name__}({values})"

    def pack(self) -> Records:
        """A batch of one."""
        records = np.zeros(1, self._RECORD)
        record = records[0]
        record[self._KIND] = self._code
        for name, value in vars(self).items():
            low, *high = self._places[name]
            if high:
                record[high[0]] = value >> 64
                records[low].view(np.uint64)[0] = value % 2**64
            else:
                record[low] = value
        return records

    @classmethod
    def read(cls, record: Any) -> Self:
        values = dict(zip(cls._RECORD.names or (), record.item(), strict=True))
        view = cls.__new__(cls)
        for name, (low, *high) in cls._places.items():
            value = values[high[0]] << 64 | values[low] % 2**64 if high else values[low]
            setattr(view, name, value)
        return view

    @classmethod
    def among(cls, records: Records) -> list[Self]:
        """Those of this kind."""
        return [cls.read(record) for record in records[records[cls._KIND] == int(cls._code)]]

    @classmethod
    def columns(cls, records: Records, *names: str) -> Records:
        """The same memory under this kind's names, for many records at once."""
        fields = [cls._places[name] for name in names]
        if any(len(field) > 1 for field in fields):
            raise TypeError("NumPy has no numbers of 128 bits")
        chosen = records[[field[0] for field in fields]]
        layout: Any = [*(chosen.dtype.fields or dict[str, Any]()).values()]
        formats, offsets = [each[0] for each in layout], [each[1] for each in layout]
        renamed: Any = {"names": names, "formats": formats, "offsets": offsets, "itemsize": 64}
        columns: Records = chosen.view(np.dtype(renamed))
        return columns


class OverCommand(Overlay):
    _RECORD = COMMAND
    _KIND = "action"


class OverReport(Overlay):
    _RECORD = REPORT
    _KIND = "event"
