"""Logs on standard error: readable lines, or one JSON object a line."""

import json
import logging
import select
from datetime import UTC, datetime
from typing import TextIO

PATIENCE_S = 0.05  # with a reader that is only slow


class Readable(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        """What a peer sent may be quoted in a message, and must not break its line."""
        text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in record.message)
        return f"{self.formatTime(record, '%Y-%m-%d %H:%M:%S')} {record.levelname:<7} {text}"


class Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry)


def has_room(stream: TextIO, patience_s: float = PATIENCE_S) -> bool:
    """False for a pipe that nobody reads or a paused terminal, where a write would wait."""
    try:
        return bool(select.select([], [stream], [], patience_s)[1])
    except (OSError, TypeError, ValueError):
        return True


class Impatient(logging.StreamHandler[TextIO]):
    """Drops the lines that it cannot write, rather than hold up the thread that logs."""

    dropped = 0

    def emit(self, record: logging.LogRecord) -> None:
        if not has_room(self.stream, 0 if self.dropped else PATIENCE_S):
            self.dropped += 1
            return
        if self.dropped:
            text, self.dropped = f"{self.dropped} lines were dropped: nothing read the log", 0
            super().emit(logging.LogRecord(__name__, logging.WARNING, "", 0, text, None, None))
        super().emit(record)


def start_logging(style: str, level: str) -> None:
    handler = Impatient()
    handler.setFormatter(Json() if style == "json" else Readable())
    logging.getLogger().addHandler(handler)
    logging.getLogger("pricetime").setLevel(level.upper())
