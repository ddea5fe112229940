"""How a client fails. A rejected order is not a failure: it is an `Outcome`."""


class ClientError(Exception):
    """The message is one line for a person, and `reason` one word for a program.

    The word is the server's, such as `bad_login`, `replaced` or `session_lost`, or one of
    `unreachable`, `closed`, `forked`, `interrupted`, `backlog` and `gap`.
    """

    def __init__(self, reason: str, text: str) -> None:
        super().__init__(reason, text)
        self.reason = reason
        self.text = text

    def __str__(self) -> str:
        return self.text


class Declined(ConnectionError):
    """The server ended the connection for a reason that may pass."""


class Misunderstood(ConnectionError):
    """The server is an earlier one. A simpler greeting follows at once."""
