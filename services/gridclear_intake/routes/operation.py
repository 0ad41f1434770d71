"""Health, metrics and the API's own documentation. None needs a token, and none says anything of a bid."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.metadata import distribution
from itertools import chain
from typing import get_args

from flask import Response, send_from_directory
from prometheus_client import CONTENT_TYPE_LATEST, Metric, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, SummaryMetricFamily

from gridclear_intake.openapi import document
from gridclear_intake.routing import Answer, route
from gridclear_intake.services import Services
from gridclear_schemas.api import AuctionState, JobState
from gridclear_schemas.hosting import POOLS
from gridclear_store.errors import Unavailable
from gridclear_store.migrate import is_current
from gridclear_store.statistics import Statistics, read_statistics

_DOCS_PAGE = """<!doctype html>
<html lang="en"><meta charset="utf-8"><title>gridclear API</title>
<link rel="stylesheet" href="/docs/css/swagger-ui.css"><div id="api"></div>
<script src="/docs/js/swagger-ui-bundle.js"></script><script src="/docs/start.js"></script></html>
"""
_DOCS_SCRIPT = 'SwaggerUIBundle({url: "/openapi.json", dom_id: "#api", validatorUrl: null});\n'
_log = logging.getLogger(__name__)


@route("GET", "/healthz", (), answers=dict[str, bool])
def health(services: Services) -> Answer:
    """Answer as long as this process lives."""
    return Answer({"alive": True})


@route("GET", "/readyz", (), answers=dict[str, bool])
def readiness(services: Services) -> Answer:
    """Answer 200 once the database takes writes and the broker and a worker answer, and else 503."""
    try:
        services.database.require_writable()
        has_database = is_current(services.database)
    except Unavailable as error:
        _log.warning("%s", error)
        has_database = False
    parts = {"database": has_database, **services.broker.health()}
    return Answer(parts, 200 if all(parts.values()) else 503)


@dataclass(frozen=True)
class _Metrics:
    """Read from the database at each scrape, so that every API process tells the same."""

    figures: Statistics

    def collect(self) -> Iterator[Metric]:
        figures = self.figures
        ages = {queue: age.total_seconds() for queue, age in figures.queue_age.items()}
        for name, meaning, label, keys, values in (
            ("auctions", "Auctions in each state.", "state", get_args(AuctionState), figures.auctions),
            ("jobs", "Jobs in each state.", "state", get_args(JobState), figures.jobs),
            ("queue_age_seconds", "Longest wait for a worker.", "queue", chain(*POOLS.values()), ages),
        ):
            gauge = GaugeMetricFamily(f"gridclear_{name}", meaning, labels=[label])
            for key in keys:
                gauge.add_metric([key], values.get(key, 0))
            yield gauge
        yield CounterMetricFamily("gridclear_job_failures", "Jobs that failed.", figures.jobs.get("failed", 0))
        yield CounterMetricFamily("gridclear_attempts_lost", "Steps taken back from a worker.", figures.attempts_lost)
        steps = SummaryMetricFamily("gridclear_step_seconds", "Time in stored steps.", labels=["kind", "step"])
        for labels, (count, total) in figures.step_time.items():
            steps.add_metric(labels, count, total.total_seconds())
        yield steps


@route("GET", "/metrics", (), other_media=("text/plain",))
def metrics(services: Services) -> Response:
    """Give Prometheus the queue's age, the time in steps, and failures."""
    with services.database.transaction() as tx:
        return Response(generate_latest(_Metrics(read_statistics(tx))), content_type=CONTENT_TYPE_LATEST)


@route("GET", "/openapi.json", (), answers=dict[str, object])
def openapi(services: Services) -> Answer:
    """Describe this API, in OpenAPI 3.1."""
    return Answer(document())


@route("GET", "/docs", (), other_media=("text/html",))
def docs(services: Services) -> Response:
    """Browse this API. The page loads nothing from the network."""
    policy = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; frame-ancestors 'none'"
    return Response(_DOCS_PAGE, headers={"Content-Security-Policy": policy})


@route("GET", "/docs/<path:file>", (), other_media=("text/javascript", "text/css"))
def docs_asset(services: Services, file: str) -> Response:
    """Serve the scripts and styles of that page."""
    if file == "start.js":
        return Response(_DOCS_SCRIPT, content_type="text/javascript")
    package = distribution("flask-openapi-swagger")
    return send_from_directory(str(package.locate_file("flask_openapi_swagger/templates/swagger")), file)
