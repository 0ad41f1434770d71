"""The OpenAPI document, from the table of routes and the pydantic models."""

import inspect
import re
from functools import cache, reduce
from operator import or_
from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import JsonSchemaMode

from gridclear import __version__, hosting
from gridclear.registry import KINDS, kind_named
from gridclear_intake.problems import PROBLEM_JSON
from gridclear_intake.routing import CSV, JSON, ROUTES, XLSX, Route
from gridclear_schemas.api import ProblemDetails

Schema = dict[str, Any]
_VARIABLE = re.compile(r"<(\w+):(\w+)>")
_KEY = "A retry with the same key and body gets the first answer again. With another body it gets 422."
_MATCH = "The ETag of what you read. If it has changed since, you get 412 and nothing is stored."


@cache
def document() -> Schema:
    shapes: list[tuple[Any, JsonSchemaMode, Any]] = [("problem", "serialization", ProblemDetails)]
    for index, route in enumerate(ROUTES):
        taken, given = _shapes(route)
        shapes += [((index, "body"), "validation", taken), ((index, "answer"), "serialization", given)]
    found, definitions = TypeAdapter.json_schemas(
        [(key, mode, TypeAdapter(shape)) for key, mode, shape in shapes if shape is not None],
        ref_template="#/components/schemas/{model}",
    )
    schemas = {key: schema for (key, _), schema in found.items()}
    paths: dict[str, Schema] = {}
    for index, route in enumerate(ROUTES):
        operation = _operation(route, schemas.get((index, "body")), schemas.get((index, "answer")), schemas["problem"])
        paths.setdefault(_VARIABLE.sub(r"{\2}", route.rule), {})[route.method.lower()] = operation
    return {
        "openapi": "3.1.0",
        "info": {"title": "gridclear", "version": __version__, "license": {"name": "Apache-2.0"}},
        "paths": paths,
        "components": {
            "schemas": definitions["$defs"],
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _shapes(route: Route) -> tuple[Any, Any]:
    """The types of what a route takes and gives."""
    kinds = {name: kind_named(name) for name in KINDS}
    named = {"case": reduce(or_, [kind.case for kind in kinds.values()]), "result": dict[str, Any]}
    taken, given = (named[shape] if isinstance(shape, str) else shape for shape in (route.body, route.answers))
    if route.table:
        rows = [
            hosting.resource_row(name) if route.table == "resources" else kind.auction.books[route.table]
            for name, kind in kinds.items()
            if kind.auction and route.table in ("resources", *kind.auction.books)
        ]
        table = list[reduce(or_, rows)]  # type: ignore[misc,valid-type]
        return table if route.method == "PUT" else None, given or table
    return taken, given


def _operation(route: Route, body: Schema | None, answer: Schema | None, problem: Schema) -> Schema:
    summary, _, more = (inspect.getdoc(route.handler) or "").partition("\n\n")
    parameters = [
        {"name": name, "in": "path", "required": True, "schema": {"type": "integer" if kind == "id" else "string"}}
        for kind, name in _VARIABLE.findall(route.rule)
    ]
    for name, schema in route.query.model_json_schema().get("properties", {}).items():
        parameters.append({"name": name, "in": "query", "description": schema.pop("description", ""), "schema": schema})
    if route.method != "GET":
        parameters.append(
            {"name": "Idempotency-Key", "in": "header", "description": _KEY, "schema": {"type": "string"}}
        )
    if route.is_conditional:
        parameters.append({"name": "If-Match", "in": "header", "description": _MATCH, "schema": {"type": "string"}})
    content: Schema = {JSON: {"schema": answer}} if answer else {}
    content |= {media: {} for media in route.other_media}
    operation: Schema = {
        "operationId": "_".join(filter(None, (route.handler.__name__, route.table))),
        "tags": [route.handler.__module__.rpartition(".")[2]],
        "summary": summary,
        "description": f"{more}\n\nRoles: {', '.join(route.roles) or 'no token is needed'}.".strip(),
        "x-roles": list(route.roles),
        "security": [{"token": []}] if route.roles else [],
        "parameters": parameters,
        "responses": {
            str(route.status): {"description": "Done.", "content": content},
            "default": {"description": "Refused.", "content": {PROBLEM_JSON: {"schema": problem}}},
        },
    }
    if route.takes_two:
        waiting = {JSON: {"schema": {"$ref": "#/components/schemas/Approval"}}}
        operation["responses"]["202"] = {"description": "It waits for a second member of staff.", "content": waiting}
    if route.status == 202 and "dry_run" in route.query.model_fields:
        operation["responses"]["200"] = {"description": "A dry run.", "content": {JSON: {"schema": {"type": "object"}}}}
    if body:
        files: Schema = {CSV: {}, XLSX: {}} if route.takes_files else {}
        operation["requestBody"] = {"content": {JSON: {"schema": body}, **files}}
    return operation
