"""One JSON object to a line on standard error, for every server role."""

import json
import logging
import re
import traceback
from datetime import UTC, datetime

_FIELDS = ("request_id", "job_id", "step", "method", "route", "status", "milliseconds", "actor")
_OURS = ("gridclear_intake", "gridclear_workers", "gridclear_store")
_TOKEN = re.compile(r"gc_[\w-]{20,}")


def _message(record: logging.LogRecord) -> str:
    """A library's words about a failure may quote a request or an exception, and so a bid or a token."""
    if record.exc_info and not record.name.startswith(_OURS):
        return str(record.msg)
    message = record.getMessage()
    return "Invalid request" if message.startswith("Invalid request from") else _TOKEN.sub("gc_...", message)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": _message(record),
            **{name: getattr(record, name) for name in _FIELDS if hasattr(record, name)},
        }
        if record.exc_info and record.exc_info[0]:
            # An exception's message may quote a bid, so only its type and its frames are logged.
            line["error"] = record.exc_info[0].__name__
            line["frames"] = [f"{f.filename}:{f.lineno} {f.name}" for f in traceback.extract_tb(record.exc_info[2])]
        return json.dumps(line)


def log_as_json() -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    for name in _OURS:
        logging.getLogger(name).setLevel(logging.INFO)
