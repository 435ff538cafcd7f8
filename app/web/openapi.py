"""Completes the generated OpenAPI document with what happens outside FastAPI's sight."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from app.web.errors import PROBLEM_JSON
from tailwatch import problems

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
UNREADABLE = {  # uvicorn answers this itself
    "description": "The request is not valid HTTP, or its address is over 64 kB",
    "content": {"text/plain": {"schema": {"type": "string"}}},
}


def problem_response(problem: type[problems.Problem]) -> dict[str, Any]:
    schema = {"$ref": REF.format(model="ProblemDocument")}
    return {"description": problem.title, "content": {PROBLEM_JSON: {"schema": schema}}}


def complete_openapi(app: FastAPI, *extra_models: type[BaseModel]) -> None:
    """Add the key, the problem documents, and the schemas of bodies that routes read themselves."""
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        document = generate()
        components = document["components"]
        if "securitySchemes" in components:
            return document
        components["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
        models: list[type[BaseModel]] = [problems.ProblemDocument, *extra_models]
        _, extra = models_json_schema(
            [(model, "validation") for model in models], ref_template=REF
        )
        components["schemas"] |= extra["$defs"]
        for unused in ("HTTPValidationError", "ValidationError"):
            components["schemas"].pop(unused, None)
        for path, operations in document["paths"].items():
            for verb, operation in operations.items():
                if path.startswith("/v1/"):
                    operation["security"] = [{"key": []}]
                    operation["responses"]["400"] = UNREADABLE
                    for problem in ALWAYS if verb == "get" else ALWAYS + ON_WRITES:
                        operation["responses"][str(problem.status)] = problem_response(
                            problem
                        )
        return document

    app.openapi = openapi  # type: ignore[method-assign]
