"""What operators say on the order port, and what they are told.

Requests are numbered with orders, so each is applied exactly once. A query's answers carry its
number. None of these answers goes to a client that did not ask.
"""

from pricetime.protocol.messages import (
    AddInstrument,
    ClientMessage,
    Count,
    ManageAccount,
    ServerMessage,
    SetPhase,
)


class Reload(ClientMessage, tag=70):
    """Applies the server's configuration file again."""

    request: Count


class GetStatus(ClientMessage, tag=90):
    query: Count


class Explanation(ServerMessage, tag=100):
    """Why a request was rejected, for a person to read."""

    request: int
    text: str


class Answer(ServerMessage):
    """A query is answered by any number of parts, and then by one `AnswerEnd`."""

    query: int


class AnswerEnd(Answer, tag=101):
    seq: int  # the answer holds just after this report
    detail: int = 0  # why the query was refused, if it was
    text: str = ""


OperatorRequest = SetPhase | ManageAccount | AddInstrument | Reload
OperatorQuery = GetStatus
OperatorAnswer = Explanation | AnswerEnd
