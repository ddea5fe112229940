class ServerError(Exception):
    """The server cannot start or go on. The message is one line, for the operator."""
