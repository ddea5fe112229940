"""What the network thread may know of the engine. The matching thread writes it after a batch."""


class Gauges:
    room: int  # once memory has run out, the live orders that fit; until then 0
