"""The Flask application."""

import logging
import random
import time
from functools import partial
from typing import Any

from flask import Flask, Response, g, request
from werkzeug.routing import IntegerConverter

from gridclear_intake import routes
from gridclear_intake.calls import dispatch
from gridclear_intake.console import add_console
from gridclear_intake.limits import MOST_BODY_BYTES
from gridclear_intake.problems import as_problem
from gridclear_intake.services import Services
from gridclear_store.settings import Settings, read_settings

_log = logging.getLogger(__name__)
_HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'",
}


class _IdConverter(IntegerConverter):
    regex = "[0-9]{1,18}"


def create_app(settings: Settings | None = None) -> Flask:
    services = Services(settings or read_settings())
    app = Flask(__name__, static_folder=None)
    app.extensions["gridclear"] = services
    app.config["MAX_CONTENT_LENGTH"] = MOST_BODY_BYTES
    app.url_map.converters["id"] = _IdConverter
    app.url_map.merge_slashes = False
    for route in routes.ROUTES:
        view = partial(dispatch, services, route)
        app.add_url_rule(route.rule, f"{route.method} {route.rule}", view, methods=[route.method])
    add_console(app)
    app.register_error_handler(Exception, as_problem)
    app.before_request(_begin)
    app.after_request(_finish)
    return app


def _begin() -> None:
    # No secret, so it is not worth a system call, which would hand the interpreter to another thread.
    g.request_id, g.started = random.randbytes(8).hex(), time.perf_counter()
    # The console calls routes within its own request, and those too arrived on this socket.
    g.socket = request.environ.get("gunicorn.socket")


def _finish(response: Response) -> Response:
    own = set(response.headers.keys())
    response.headers.extend([(name, value) for name, value in _HEADERS.items() if name not in own])
    if response.status_code == 308:
        # Behind a proxy, the scheme and the host that we see are not the caller's.
        response.location = "/" + response.location.split("/", 3)[3]
    noted: dict[str, Any] = vars(g)
    rule = request.url_rule
    response.headers["X-Request-Id"] = noted["request_id"]
    # The route's pattern, not its path: a path can name a resource that was offered.
    fields: dict[str, object] = {
        "method": request.method,
        "route": rule.rule if rule else None,
        "status": response.status_code,
        "milliseconds": round(1000 * (time.perf_counter() - noted["started"]), 1),
        **{name: noted[name] for name in ("request_id", "actor", "job_id") if name in noted},
    }
    _log.info("request", extra=fields)
    return response
