"""What a request or a query comes to: commands for the engine, and then a reply."""

from collections.abc import Callable
from typing import NamedTuple

from pricetime.engine.codes import Detail
from pricetime.engine.commands import GrantCommand
from pricetime.engine.records import Records, joined
from pricetime.server.handoff.handover import Reply


class Work(NamedTuple):
    """`reply` runs in the publisher thread, once the commands are durable. So it reads only
    copies, and the facts that it is given."""

    commands: Records
    reply: Reply | None = None
    then: Callable[[], None] | None = None  # in the network thread, once they are submitted


class Refusal(Exception):
    """A request or a query is turned down, and nothing has changed."""

    def __init__(self, detail: Detail, text: str) -> None:
        super().__init__(text)
        self.detail = detail


def granted(*batches: Records) -> Records:
    return joined(*batches, GrantCommand().pack())
