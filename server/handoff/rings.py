"""The two rings, and the bells of the threads that sleep on them."""

from pricetime.engine.records import COMMAND, REPORT
from pricetime.engine.ring import Ring
from pricetime.server.handoff.bell import Bell
from pricetime.server.handoff.gauges import Gauges

# Enough to go on taking commands through a sync of some milliseconds; more would only add delay.
COMMAND_SLOTS = 1 << 16
RECEIPT_SLOTS = 1 << 17


class Rings:
    def __init__(self, busy_poll_us: int) -> None:
        # The network thread writes commands. The publisher frees them, once matched and durable.
        self.commands = Ring(COMMAND_SLOTS, COMMAND)
        # The matching thread writes receipts, and the publisher frees them.
        self.receipts = Ring(RECEIPT_SLOTS, REPORT)
        self.matcher = Bell(busy_poll_us)  # both others ring it: there are commands
        self.room = Bell(busy_poll_us)  # the publisher rings it: there is room for receipts
        self.publisher = Bell(busy_poll_us)  # both others ring it: there are receipts, or mail
        self.gauges = Gauges()
