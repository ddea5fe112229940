"""What phase the configuration's schedules give an instrument, at any time."""

from collections.abc import Iterator
from dataclasses import dataclass

from pricetime.config.schedules import Change, RoundsConfig, ScheduleConfig
from pricetime.config.schema import Config
from pricetime.engine.codes import Phase

# Schedules that overlap may hide each other's changes for ever, so the search for one is bounded.
MAX_STEPS = 100


@dataclass(frozen=True, eq=False)
class Timetable:
    """Closed while all of its schedules are. Where two are open, the first decides."""

    schedules: tuple[ScheduleConfig | RoundsConfig, ...]

    def phase_at(self, time_ns: int) -> Phase:
        for schedule in self.schedules:
            session = next(schedule.sessions(time_ns), [])
            if begun := [change.phase for change in session if change.time_ns <= time_ns]:
                return begun[-1]
        return Phase.CLOSED if self.schedules else Phase.CONTINUOUS

    def change_after(self, time_ns: int) -> Change | None:
        phase = self.phase_at(time_ns)
        for _ in range(MAX_STEPS):
            if not (time_ns := min(self._boundaries_after(time_ns), default=0)):
                return None
            if self.phase_at(time_ns) != phase:
                break
        return Change(time_ns, self.phase_at(time_ns))

    def _boundaries_after(self, time_ns: int) -> Iterator[int]:
        for schedule in self.schedules:
            session = next(schedule.sessions(time_ns), [])
            yield from (change.time_ns for change in session if change.time_ns > time_ns)


class Timetables:
    """An instrument follows the schedules that name it, or else those that name none."""

    def __init__(self, config: Config) -> None:
        schedules: list[ScheduleConfig | RoundsConfig] = [*config.schedules, *config.rounds]
        self._general = Timetable(tuple(each for each in schedules if not each.symbols))
        self.named: dict[str, Timetable] = {}
        for schedule in schedules:
            for symbol in schedule.symbols or ():
                earlier = self.named[symbol].schedules if symbol in self.named else ()
                self.named[symbol] = Timetable((*earlier, schedule))

    def of(self, symbol: str) -> Timetable:
        return self.named.get(symbol, self._general)
