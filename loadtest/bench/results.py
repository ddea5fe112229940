"""What to measure, and what a benchmark found beside its baseline."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import median
from typing import NoReturn

from loadtest.bench import flows
from pricetime.engine.records import Records

TIMEOUT_S = 30
HEADER = "| What | Figure | Baseline | Ratio |\n|---|---|---|---|"
EARLIER = "the earlier build"


@dataclass(frozen=True)
class Plan:
    folder: Path
    runs: int = 1
    scale: float = 1.0  # below 1 for a quick check of the benchmarks themselves
    seconds: float = 2.0  # of a run that is not a fixed amount of work
    flow_files: Sequence[Path] = ()
    against: str | None = None  # another build's Python
    plot: Path | None = None

    @cached_property
    def flows(self) -> dict[str, Records]:
        if self.flow_files:
            return {path.stem: flows.load(path) for path in self.flow_files}
        orders = self.size(1_000_000)
        return {name: flows.generate(orders, *kind) for name, kind in flows.KINDS.items()}

    @property
    def normal(self) -> Records:
        return self.flows.get("normal", next(iter(self.flows.values())))

    def size(self, full: int) -> int:
        return max(int(full * self.scale), 2)

    def medians(self, *trials: Callable[[], float]) -> list[float]:
        """The trials take turns, so that a machine whose speed drifts favours none of them."""
        rounds = [[trial() for trial in trials] for _ in range(self.runs)]
        return [median(values) for values in zip(*rounds, strict=True)]


@dataclass(frozen=True)
class Result:
    what: str
    figure: str
    baseline: str = ""
    ratio: float | None = None  # the figure over the baseline

    def __str__(self) -> str:
        ratio = "" if self.ratio is None else f"{self.ratio:.{2 if self.ratio < 10 else 0}f}"
        return f"| {self.what} | {self.figure} | {self.baseline} | {ratio} |"


def rates(what: str, per_s: float, baseline: str, baseline_per_s: float) -> Result:
    return Result(what, rate(per_s), f"{baseline}: {rate(baseline_per_s)}", per_s / baseline_per_s)


def times(what: str, time_s: float, baseline: str, baseline_s: float) -> Result:
    against = f"{baseline}: {duration(baseline_s)}"
    return Result(what, duration(time_s), against, time_s / baseline_s)


def rate(per_s: float) -> str:
    return f"{per_s / 1e6:.2f} M/s" if per_s >= 1e6 else f"{float(f'{per_s:.3g}'):,.0f}/s"


def duration(time_s: float) -> str:
    time_s = float(f"{time_s:.3g}")
    for unit, size_s in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if time_s >= size_s:
            return f"{time_s / size_s:g} {unit}"
    return f"{time_s * 1e9:.0f} ns"


def verify(holds: object, what: str) -> None:
    if not holds:
        wrong(what)


def wrong(what: str) -> NoReturn:
    raise SystemExit(f"a benchmark got a wrong answer: {what}")
