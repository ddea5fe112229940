"""Logs on standard error: readable lines, or one JSON object a line."""

import json
import logging
from datetime import UTC, datetime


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


def start_logging(style: str, level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(Json() if style == "json" else Readable())
    logging.getLogger().addHandler(handler)
    logging.getLogger("pricetime").setLevel(level.upper())
