"""The API under gunicorn."""

import gc
import logging
import resource

from flask import Flask
from gunicorn.app.base import BaseApplication
from gunicorn.glogging import Logger
from werkzeug.middleware.proxy_fix import ProxyFix

from gridclear_intake.app import create_app
from gridclear_intake.limits import THREADS
from gridclear_store.logs import log_as_json
from gridclear_store.settings import Settings
from gridclear_store.signing import key_in

_CONNECTIONS = max(1000, 2 * THREADS)
_log = logging.getLogger(__name__)


class _JsonLogger(Logger):  # type: ignore[misc]
    def setup(self, cfg: object) -> None:
        """Hand gunicorn's own lines to our handler."""
        self.error_log.setLevel(logging.WARNING)
        self.error_log.propagate = True


def serve(settings: Settings, bind: str, processes: int) -> None:
    options = {
        "bind": bind,
        "workers": processes,
        "worker_class": "gthread",
        "threads": THREADS,
        "worker_connections": _CONNECTIONS,
        "graceful_timeout": 10,
        "timeout": 120,
        # Longer than the five seconds of common clients, or both ends would race to close an idle connection.
        "keepalive": 15,
        "logger_class": _JsonLogger,
        "control_socket_disable": True,
    }

    class Server(BaseApplication):  # type: ignore[misc]
        def load_config(self) -> None:
            for name, value in options.items():
                self.cfg.set(name, value)

        def load(self) -> Flask:
            app = create_app(settings)
            app.wsgi_app = ProxyFix(app.wsgi_app, x_for=settings.proxies, x_proto=0)  # type: ignore[method-assign]
            # What is loaded stays for good, and the collector need not walk it again and again.
            gc.freeze()
            return app

    log_as_json()
    if settings.signing_key_file:
        # Before the processes part, so that a bad key is refused once, in words.
        key_in(settings.signing_key_file)
    else:
        _log.warning("receipts and publications are unsigned: GRIDCLEAR_SIGNING_KEY_FILE is not set")
    _allow_open_files(_CONNECTIONS + 256)
    Server().run()


def _allow_open_files(wanted: int) -> None:
    """Each connection is one, and the usual soft limit is 1,024."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft != resource.RLIM_INFINITY and soft < wanted:
        allowed = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
