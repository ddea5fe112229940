"""When instruments trade: by the week in a time zone, or in short rounds."""

import itertools
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated, Literal, NamedTuple, TypeAlias, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from msgspec import Meta

from pricetime.config.text import quoted
from pricetime.config.values import Name, Seconds, Table, Text
from pricetime.engine.codes import Phase

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
Pause = Annotated[float, Meta(ge=0, le=86_400, description="from 0 to 86400 seconds")]

_DAYS = get_args(Day)
_ONE_DAY = timedelta(days=1)
_EPOCH = datetime.fromtimestamp(0, UTC)
_YEARS = range(1971, 2200)  # the engine's clock counts nanoseconds in 63 bits
_PHASES = {
    "opening_auction": Phase.AUCTION,
    "open": Phase.CONTINUOUS,
    "closing_auction": Phase.AUCTION,
    "close": Phase.CLOSED,
}


class Change(NamedTuple):
    time_ns: int
    phase: Phase


Session: TypeAlias = list[Change]  # from the first phase of a day or a round, to its close


class ScheduleConfig(Table, frozen=True):
    """A session belongs to the day on which it begins, and may run past midnight."""

    zone: Text
    open: time
    close: time
    opening_auction: time | None = None
    closing_auction: time | None = None
    days: tuple[Day, ...] | None = None
    dates: tuple[date, ...] | None = None
    holidays: tuple[date, ...] = ()
    symbols: tuple[Name, ...] | None = None

    def __post_init__(self) -> None:
        try:
            ZoneInfo(self.zone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            wanted = "a time zone such as America/New_York or UTC"
            raise ValueError(f"zone must be {wanted}, not {quoted(self.zone)}") from None
        _check_not_empty(self, "days", "dates", "symbols")
        if self.days and self.dates:
            raise ValueError("dates takes the place of days: give only one of them")
        _check_years("dates", *self.dates or ())
        (first_key, first), *later = self._local_times(_EPOCH.date()).items()
        for key, moment in later:
            if moment >= first + _ONE_DAY:
                raise ValueError(
                    f"{key} must come less than a day after {first_key}: "
                    f"the order is {', '.join(_PHASES)}, and no two are at one time"
                )

    def sessions(self, after_ns: int) -> Iterator[Session]:
        """Those that close after this time, in order."""
        zone = ZoneInfo(self.zone)
        first = datetime.fromtimestamp(after_ns // 10**9, zone).date() - 2 * _ONE_DAY
        for day in self._trading_days(first):
            session, latest_ns = [], 0
            for key, moment in self._local_times(day).items():
                # A time that daylight saving skips falls an hour on, perhaps beyond the next.
                latest_ns = max(latest_ns, _to_ns(moment.replace(tzinfo=zone)))
                session.append(Change(latest_ns, _PHASES[key]))
            if latest_ns > after_ns:
                yield session

    def _trading_days(self, first: date) -> Iterator[date]:
        holidays = set(self.holidays)
        if self.dates:
            return (day for day in sorted(self.dates) if day >= first and day not in holidays)
        days = (first + count * _ONE_DAY for count in range(366 * (_YEARS.stop - first.year)))
        weekdays = self.days or _DAYS[:5]
        return (day for day in days if _DAYS[day.weekday()] in weekdays and day not in holidays)

    def _local_times(self, day: date) -> dict[str, datetime]:
        moments: dict[str, datetime] = {}
        for key in _PHASES:
            if (of_day := getattr(self, key)) is not None:
                if moments and datetime.combine(day, of_day) <= max(moments.values()):
                    day += _ONE_DAY
                moments[key] = datetime.combine(day, of_day)
        return moments


class RoundsConfig(Table, frozen=True):
    """Without a `start`, rounds keep step with the clock: one of ten minutes begins on the hour."""

    trading_s: Seconds
    closed_s: Seconds
    opening_auction_s: Pause = 0.0
    closing_auction_s: Pause = 0.0
    start: datetime | None = None
    count: Annotated[int, Meta(ge=1, le=10_000)] | None = None
    symbols: tuple[Name, ...] | None = None

    def __post_init__(self) -> None:
        _check_not_empty(self, "symbols")
        if self.start:
            _check_years("start", self.start)
        elif self.count:
            raise ValueError("count needs start as well")
        if self._offsets_ns()[-1] < 10**9:
            raise ValueError("trading_s and the other parts of a round must add up to a second")

    def sessions(self, after_ns: int) -> Iterator[Session]:
        """Those that close after this time, in order."""
        *offsets_ns, round_ns = self._offsets_ns()
        start_ns = _to_ns(self.start or _EPOCH)
        first = max((after_ns - start_ns - offsets_ns[-1]) // round_ns + 1, 0)
        for number in range(first, self.count) if self.count else itertools.count(first):
            times_ns = [start_ns + number * round_ns + offset for offset in offsets_ns]
            # An auction of no length gives way to the phase that begins with it.
            phases = dict(zip(times_ns, _PHASES.values(), strict=True))
            yield list(itertools.starmap(Change, phases.items()))

    def _offsets_ns(self) -> list[int]:
        parts_s = 0, self.opening_auction_s, self.trading_s, self.closing_auction_s, self.closed_s
        return list(itertools.accumulate(round(part_s * 1e9) for part_s in parts_s))


def _check_not_empty(table: Table, *keys: str) -> None:
    for key in keys:
        if getattr(table, key) == ():
            raise ValueError(f"{key} must name at least one, or be left out")


def _check_years(key: str, *days: date) -> None:
    for day in days:
        if day.year not in _YEARS:
            raise ValueError(f"{key} must be from {_YEARS[0]} to {_YEARS[-1]}, not {day.year}")


def _to_ns(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(microseconds=1) * 1000
