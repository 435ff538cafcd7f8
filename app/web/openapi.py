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
    if verb == "get" and "application/json" in responses["200"].get("content", {}):
        responses["304"] = NOT_MODIFIED[304]
    if {"dry_run", "preview"} <= names:  # it takes a decision
        responses.setdefault("202", PROPOSED)
    possible: list[type[problems.Problem]] = list(ALWAYS)
    if verb != "get":
        possible += ON_WRITES
    if verb == "put":
        possible.append(problems.Changed)
    for problem in possible:
        responses[str(problem.status)] = problem_response(problem)
