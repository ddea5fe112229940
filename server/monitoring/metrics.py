"""The venue's figures, for Prometheus. No label ever holds a user's text."""

from bisect import bisect_left
from collections.abc import Callable, Iterable
from itertools import accumulate

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    ProcessCollector,
    disable_created_metrics,
)
from prometheus_client.core import CounterMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector

from pricetime.engine.codes import Detail

_BUCKETS_S = (5e-5, 1e-4, 2e-4, 5e-4, 1e-3, 2e-3, 5e-3, 0.01, 0.02, 0.05, 0.1, 0.5, 2.0)


class Timings(Collector):
    """A histogram with one writer. The library's own takes locks, which a round trip would feel."""

    def __init__(self, name: str, text: str) -> None:
        self._name, self._text = name, text
        self._counts, self._sum_s = [0] * (len(_BUCKETS_S) + 1), 0.0

    def observe(self, time_s: float) -> None:
        self._counts[bisect_left(_BUCKETS_S, time_s)] += 1
        self._sum_s += time_s

    def collect(self) -> Iterable[Metric]:
        bounds = [*map(str, _BUCKETS_S), "+Inf"]
        buckets = list(zip(bounds, accumulate(self._counts), strict=True))
        yield HistogramMetricFamily(self._name, self._text, buckets, self._sum_s)


class Metrics:
    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = registry = CollectorRegistry()
        ProcessCollector("pricetime", registry=registry)

        def histogram(name: str, text: str) -> Timings:
            registry.register(timings := Timings(f"pricetime_{name}", text))
            return timings

        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(f"pricetime_{name}", text, labels, registry=registry)

        self.latency = histogram("latency_seconds", "From a batch's oldest request to its reports")
        self.sync = histogram("sync_seconds", "One append to the journal")
        self.pause = histogram("snapshot_pause_seconds", "How long a snapshot held matching up")
        self.cut_offs = counter("cut_offs", "Connections that the server ended", "port", "reason")
        self.snapshots = counter("snapshots", "Snapshots, saved or failed", "result")
        for result in ("saved", "failed"):
            self.snapshots.labels(result)  # from zero, so that an alert sees the first
        self.verified = counter("state_checks", "Times that this state's hash matched the log's")

    def gauge(self, name: str, text: str, read: Callable[[], float]) -> None:
        Gauge(f"pricetime_{name}", text, registry=self.registry).set_function(read)

    def gauges(
        self, name: str, text: str, label: str, reads: dict[str, Callable[[], float]]
    ) -> None:
        gauge = Gauge(f"pricetime_{name}", text, [label], registry=self.registry)
        for value, read in reads.items():
            gauge.labels(value).set_function(read)


class Totals(Collector):
    """Counts that compiled code keeps, read only when they are asked for."""

    def __init__(
        self,
        commands: Callable[[], int],
        trades: Callable[[], int],
        rejections: Callable[[], dict[int, int]],
    ) -> None:
        self._commands, self._trades, self._rejections = commands, trades, rejections

    def collect(self) -> Iterable[Metric]:
        yield CounterMetricFamily("pricetime_commands", "Requests taken in", self._commands())
        yield CounterMetricFamily("pricetime_trades", "Trades of this venue", self._trades())
        rejections = CounterMetricFamily("pricetime_rejections", "By reason", labels=["reason"])
        counts = self._rejections()
        for reason in Detail:
            if reason >= Detail.UNKNOWN_SYMBOL:
                rejections.add_metric([reason.name.lower()], counts.get(reason, 0))
        yield rejections
