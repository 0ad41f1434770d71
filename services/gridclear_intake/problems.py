"""Every error as `application/problem+json`."""

import json
import logging

from flask import Response, g, request
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge
from werkzeug.http import HTTP_STATUS_CODES

from gridclear_schemas.api import ProblemDetails
from gridclear_schemas.errors import InputError
from gridclear_store.errors import Conflict, NotAllowed, NotFound, Stale, Unavailable, UnknownToken

PROBLEM_JSON = "application/problem+json"
_log = logging.getLogger(__name__)


def as_problem(error: Exception) -> Response:
    headers: dict[str, str] = {}
    match error:
        case InputError():
            status, detail = 422, str(error)
        case UnknownToken():
            status, detail = 401, str(error)
        case NotAllowed():
            status, detail = 403, str(error)
        case NotFound():
            status, detail = 404, str(error)
        case Conflict():
            status, detail = 409, str(error)
        case Stale():
            status, detail = 412, str(error)
        case Unavailable():
            _log.warning("%s", error, extra={"request_id": g.request_id})
            status, detail = 503, "The database is not available. Try again, with the same Idempotency-Key."
            headers["Retry-After"] = "1"
        case RequestEntityTooLarge() if error.description == RequestEntityTooLarge.description:
            status, detail = 413, f"A body must be under {request.max_content_length:,} bytes."
        case HTTPException():
            status, detail = error.code or 500, error.description or ""
            headers = {name: value for name, value in error.get_headers() if name != "Content-Type"}
        case _:
            _log.exception("request failed", extra={"request_id": g.request_id})
            status, detail = 500, f"The service failed. Give the operator the request id {g.request_id}."
    if status == 401:
        headers["WWW-Authenticate"] = "Bearer"
    errors = list(error.problems) if isinstance(error, InputError) else []
    problem = ProblemDetails(title=HTTP_STATUS_CODES[status], status=status, detail=detail, errors=errors)
    # A message may quote half of a surrogate pair, which pydantic cannot write as JSON.
    text = json.dumps(problem.model_dump(exclude_none=True), ensure_ascii=False, separators=(",", ":"))
    return Response(text.encode(errors="replace"), status, headers, content_type=PROBLEM_JSON)
