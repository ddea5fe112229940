"""The one place where the gateway reads the time."""

import time

from pricetime.clients.fix.times import Moment

# How long one client's work may go on before the others get the thread.
TURN_S = 0.002


def now() -> Moment:
    return Moment(time.time_ns(), time.monotonic())
