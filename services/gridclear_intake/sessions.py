"""Signing in to the console. A session's secret is no token: only a call within this process can show it."""

from flask import current_app, request

from gridclear_intake.services import Services
from gridclear_store import access, sessions
from gridclear_store.errors import UnknownToken

ENVIRON_KEY = "gridclear.session"


def _services() -> Services:
    services: Services = current_app.extensions["gridclear"]
    return services


def begin(token: str) -> str:
    services = _services()
    try:
        who = access.identify(services.database, token, for_a_bid=False)
    except UnknownToken:
        services.failed_entries.admit(request.remote_addr)
        raise
    services.rate_limit.admit(who.key)
    return sessions.begin(services.database, who, services.session_limits)


def end(secret: str) -> None:
    sessions.end(_services().database, secret)
