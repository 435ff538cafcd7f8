"""Writes logs to standard error, as one JSON object a line."""

import json
import logging
from contextvars import ContextVar
from datetime import UTC, datetime

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

# Attributes that every record has, and the bulky ones that uvicorn and Celery attach.
_UNLOGGED = {*vars(logging.makeLogRecord({})), "message", "color_message", "data"}


class JsonFormatter(logging.Formatter):
    """Writes a record as JSON, with its `extra` fields and the current request's id."""

    def format(self, record: logging.LogRecord) -> str:
        created = datetime.fromtimestamp(record.created, UTC)
        entry = {
            "time": created.isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "message": record.getMessage(),
        }
        for name, value in vars(record).items():
            if name not in _UNLOGGED:
                entry[name] = value
        request = request_id.get()
        if request:
            entry["request"] = request
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


def configure_logging(level: str) -> None:
    """Send all logs and warnings through `JsonFormatter`, and quieten libraries."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(level=level, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for chatty in (
        "alembic",
        "celery.app.trace",
        "celery.worker.strategy",
        "httpx",
        "numba",
    ):
        logging.getLogger(chatty).setLevel(logging.WARNING)
