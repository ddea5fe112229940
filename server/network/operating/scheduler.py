"""Moves instruments through the phases of their timetables.

Each book keeps its next change, in the journal like all else. So a server that takes over knows
what was due while nobody served, and does it at the time when it was due.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from pricetime.config.schedules import Change
from pricetime.config.schema import Config
from pricetime.engine.codes import Phase
from pricetime.engine.commands import ScheduleCommand, TimeCommand
from pricetime.engine.controls import NEVER
from pricetime.engine.records import Records, joined
from pricetime.server.network.operating.timetable import Timetable, Timetables
from pricetime.server.state.directory import Directory

# Once a missed close is made up for, later sessions would change nothing. Some never close.
MAX_MISSED_CHANGES = 8


class Plan(NamedTuple):
    """Where a timetable stands. A change at time 0 is none."""

    phase: Phase
    upcoming: Change


UNSCHEDULED = Plan(Phase.CONTINUOUS, Change(0, Phase.CONTINUOUS))


class Scheduler:
    def __init__(self, directory: Directory) -> None:
        self.timetables = Timetables(Config())
        self.due_ns = NEVER
        self._directory = directory
        self._plans: dict[int, Plan] = {}  # by instrument

    def resume(self, books: Records) -> None:
        """From what the engine's books were last told."""
        told = books[["scheduled_phase", "next_ns", "next_phase"]].tolist()
        for listing in self._directory.names.listings:
            phase, next_ns, next_phase = told[listing.number]
            self._plans[listing.number] = Plan(Phase(phase), Change(next_ns, Phase(next_phase)))

    def commands(self, now_ns: int) -> Records:
        """Brings every instrument up to this time."""
        alike, entries = defaultdict(list), self._directory.entries("instruments")
        for listing in self._directory.names.listings:
            if entries[listing.symbol].removed:  # its book forgets its plan too
                self._plans.pop(listing.number, None)
                continue
            plan = self._plans.get(listing.number, UNSCHEDULED)
            alike[self.timetables.of(listing.symbol), plan].append(listing.number)

        by_time = defaultdict(list)
        for (timetable, plan), numbers in alike.items():
            for time_ns, new in _steps(timetable, plan, now_ns):
                by_time[time_ns].append(_announce(numbers, plan, new))
                plan = new
            self._plans |= dict.fromkeys(numbers, plan)
        self.due_ns = min(
            (plan.upcoming.time_ns or NEVER for plan in self._plans.values()), default=NEVER
        )
        return joined(
            *(joined(TimeCommand(time_ns=at).pack(), *by_time[at]) for at in sorted(by_time))
        )


def _steps(timetable: Timetable, plan: Plan, now_ns: int) -> Iterator[tuple[int, Plan]]:
    for _ in range(MAX_MISSED_CHANGES):
        if not 0 < (due_ns := plan.upcoming.time_ns) <= now_ns:
            break
        plan = _plan_at(timetable, due_ns)
        yield due_ns, plan
        if plan.phase == Phase.CLOSED:
            break
    if (present := _plan_at(timetable, now_ns)) != plan:
        yield now_ns, present


def _plan_at(timetable: Timetable, time_ns: int) -> Plan:
    return Plan(
        timetable.phase_at(time_ns), timetable.change_after(time_ns) or UNSCHEDULED.upcoming
    )


def _announce(instruments: list[int], old: Plan, new: Plan) -> Records:
    """Where only the next change moves, a phase that an operator has set stays."""
    commands = ScheduleCommand(
        phase=new.phase,
        keep_phase=new.phase == old.phase,
        next_phase=new.upcoming.phase,
        next_ns=new.upcoming.time_ns,
    ).pack()
    commands = commands.repeat(len(instruments))
    ScheduleCommand.columns(commands, "instrument")["instrument"] = instruments
    return commands
