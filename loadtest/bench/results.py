"""What a benchmark found, beside its baseline and its target."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from pricetime.engine.records import Records


@dataclass(frozen=True)
class Plan:
    flows: dict[str, Records]
    runs: int
    scale: float  # below 1 for a quick check of the benchmarks themselves
    folder: Path
    plot: Path | None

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
    target: str = ""
    met: bool | None = None

    def __str__(self) -> str:
        verdict = {True: "met", False: "**missed**", None: ""}[self.met]
        return f"| {self.what} | {self.figure} | {self.baseline} | {self.target} | {verdict} |"


HEADER = "| What | Figure | Baseline | Target | |\n|---|---|---|---|---|"


def rate(per_s: float) -> str:
    return f"{per_s / 1e6:.2f} M/s"


def faster(what: str, per_s: float, baseline: str, baseline_per_s: float, times: float) -> Result:
    ratio = per_s / baseline_per_s
    figure, against = f"{rate(per_s)}, {ratio:.2f}x", f"{baseline}: {rate(baseline_per_s)}"
    return Result(what, figure, against, f"at least {times:g}x", ratio >= times)


def slower(what: str, time_s: float, baseline: str, baseline_s: float, times: float) -> Result:
    ratio = time_s / baseline_s
    figure, against = f"{duration(time_s)}, {ratio:.2f}x", f"{baseline}: {duration(baseline_s)}"
    return Result(what, figure, against, f"at most {times:g}x", ratio <= times)


def duration(time_s: float) -> str:
    if time_s < 1e-6:
        return f"{time_s * 1e9:.0f} ns"
    return f"{time_s * 1e6:.3g} µs" if time_s < 1e-3 else f"{time_s * 1e3:.3g} ms"


def verify(holds: object, what: str) -> None:
    if not holds:
        raise SystemExit(f"a benchmark got a wrong answer: {what}")
