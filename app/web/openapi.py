"""Completes the OpenAPI document with what happens outside FastAPI's sight."""

from collections.abc import Sequence
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from app.web.conditional import NOT_MODIFIED
from app.web.errors import PROBLEM_JSON
from tailwatch import problems
from tailwatch.schemas.base import LONGEST_LINE, ONE_LINE

REF = "#/components/schemas/{model}"
ALWAYS = (
    problems.Unauthenticated,
    problems.NotFound,
    problems.Forbidden,
    problems.Invalid,
    problems.TooMany,
    problems.Unavailable,
)
ON_WRITES = (problems.Conflict, problems.TooLarge)
IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "required": False,
    "description": "A repeat within a week changes nothing, and gets the first reply",
    "schema": {"type": "string", "pattern": ONE_LINE, "maxLength": LONGEST_LINE},
}
IF_NONE_MATCH = {
    "name": "If-None-Match",
    "in": "header",
    "required": False,
    "description": "The ETag of your last answer. If it is current, you get 304",
    "schema": {"type": "string"},
}
POLLING_ETAG = {
    "description": "Send it as If-None-Match, to get 304 while nothing has changed",
    "schema": {"type": "string"},
}
SETTINGS_ETAG = {
    "description": "Send it as If-Match, so as not to overwrite a newer change",
    "schema": {"type": "string"},
}
PROPOSED = {
    "description": "Under four eyes: the decision awaits another supervisor's approval",
    "content": {"application/json": {"schema": {"$ref": REF.format(model="Proposed")}}},
}
UNREADABLE = {  # uvicorn answers this itself
    "description": "The request is not valid HTTP, or its address is over 64 kB",
    "content": {"text/plain": {"schema": {"type": "string"}}},
}


def problem_response(problem: type[problems.Problem]) -> dict[str, Any]:
    """Return the OpenAPI description of the response that reports this problem."""
    schema = {"$ref": REF.format(model="ProblemDocument")}
    return {"description": problem.title, "content": {PROBLEM_JSON: {"schema": schema}}}


def complete_openapi(app: FastAPI, *extra_models: type[BaseModel]) -> None:
    """Make the application's document describe the key and the problem documents.

    `extra_models` are the bodies that routes read themselves.
    """
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        components = document["components"]
        if "securitySchemes" in components:
            return document  # FastAPI has kept the one that was completed earlier
        components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
        _complete_schemas(components["schemas"], extra_models)
        for path, operations in document["paths"].items():
            if path.startswith("/v1/"):
                for verb, operation in operations.items():
                    _complete_operation(verb, operation)
                if "get" in operations:
                    _describe_etag(operations["get"], components["schemas"])
        return document

    app.openapi = openapi  # type: ignore[method-assign]


def _complete_schemas(
    schemas: dict[str, Any], extra_models: Sequence[type[BaseModel]]
) -> None:
    """Add the problem document and `extra_models`, and drop FastAPI's own errors."""
    models: list[type[BaseModel]] = [problems.ProblemDocument, *extra_models]
    _, extra = models_json_schema(
        [(model, "validation") for model in models], ref_template=REF
    )
    schemas.update(extra["$defs"])
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)


def _complete_operation(verb: str, operation: dict[str, Any]) -> None:
    """Say that an operation needs a key, and list the errors that it can answer."""
    operation["security"] = [{"key": []}]
    parameters = operation.get("parameters", [])
    names = {parameter["name"].lower() for parameter in parameters}
    if verb == "post" and "idempotency-key" not in names:
        operation["parameters"] = [*parameters, IDEMPOTENCY_KEY]
    responses = operation["responses"]
    responses["400"] = UNREADABLE
    if {"dry_run", "preview"} <= names:  # it takes a decision
        responses.setdefault("202", PROPOSED)
    possible: list[type[problems.Problem]] = list(ALWAYS)
    if verb != "get":
        possible += ON_WRITES
    if verb == "put":
        possible.append(problems.Changed)
    for problem in possible:
        responses[str(problem.status)] = problem_response(problem)


def _describe_etag(operation: dict[str, Any], schemas: dict[str, Any]) -> None:
    """Describe the ETag of a GET that answers with JSON, and how to send it back.

    Settings have a field `etag`. Their tag is meant for If-Match, and gives no 304.
    """
    responses = operation["responses"]
    answer = responses["200"].get("content", {}).get("application/json")
    if answer is None:
        return
    headers = responses["200"].setdefault("headers", {})
    model = answer.get("schema", {}).get("$ref", "").rpartition("/")[2]
    if "etag" in schemas.get(model, {}).get("properties", {}):
        headers["ETag"] = SETTINGS_ETAG
        return
    headers["ETag"] = POLLING_ETAG
    responses["304"] = NOT_MODIFIED[304] | {"headers": {"ETag": POLLING_ETAG}}
    operation["parameters"] = [*operation.get("parameters", []), IF_NONE_MATCH]
