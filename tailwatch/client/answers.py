"""Reads the service's answers, including those of a later version.

The models are the service's own, which hold fixed sets of values. A later service may
add a value to such a set, or a field to a model. The value is kept, and the field is
left out. Anything else that does not fit the model is still an error.
"""

import inspect
from collections.abc import Mapping
from contextlib import suppress
from enum import StrEnum
from types import UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

import httpx
from pydantic import BaseModel, TypeAdapter, ValidationError

from tailwatch.problems import ProblemDocument

Model = TypeVar("Model", bound=BaseModel)

_UNKNOWN_VALUE = ("literal_error", "enum")  # pydantic's names for this fault


def read_answer(model: type[Model], document: Any) -> Model:
    """Return a JSON document as the model, or raise `ValidationError`."""
    answer: Model = _read(model, document)
    return answer


def read_problem(response: httpx.Response) -> ProblemDocument:
    """Return the problem document of an error response, or make one from its status."""
    try:
        return read_answer(ProblemDocument, response.json())
    except ValueError:  # a proxy's error page, or another service altogether
        detail = f"HTTP {response.status_code} {response.reason_phrase}"
        return ProblemDocument(
            type="about:blank", title=detail, status=response.status_code, detail=detail
        )


def _read(annotation: Any, value: Any) -> Any:
    """Return a value as its type. If it holds an unknown value, read it in parts."""
    try:
        return TypeAdapter(annotation).validate_python(value, extra="ignore")
    except ValidationError as error:
        kinds = {fault["type"] for fault in error.errors()}
        if kinds.isdisjoint(_UNKNOWN_VALUE) or "missing" in kinds:
            raise
        with suppress(ValueError):
            return _read_in_parts(annotation, value)
        raise


def _read_in_parts(annotation: Any, value: Any) -> Any:
    """Return a value as its type, by reading each part. Raise `ValueError` if not."""
    origin = get_origin(annotation)
    arguments = get_args(annotation)
    if origin is Literal and isinstance(value, str):
        return value
    if origin is Annotated:
        return _read(arguments[0], value)
    if origin is list:
        return [_read(arguments[0], item) for item in value]
    if origin is dict:
        name_type, item_type = arguments
        return {
            _read(name_type, name): _read(item_type, item)
            for name, item in value.items()
        }
    if origin is tuple:
        if arguments[-1] is Ellipsis:
            return tuple(_read(arguments[0], item) for item in value)
        return tuple(_read(*pair) for pair in zip(arguments, value, strict=True))
    if origin in (Union, UnionType):
        for choice in arguments:
            with suppress(ValidationError):
                return _read(choice, value)
    if _is_subclass(annotation, BaseModel):
        return _read_fields(annotation, value)
    if _is_subclass(annotation, StrEnum) and isinstance(value, str):
        return _new_member(annotation, value)
    raise ValueError(f"{value!r} is no {annotation}")


def _is_subclass(annotation: Any, base: type) -> bool:
    """Return whether an annotation is a class that derives from `base`."""
    return inspect.isclass(annotation) and issubclass(annotation, base)


def _read_fields(model: type[BaseModel], document: Mapping[str, Any]) -> BaseModel:
    """Return a model whose fields were read one by one.

    Its own validators are not run, since they know only today's values.
    """
    values = {}
    for name, field in model.model_fields.items():
        sent_as = field.alias or name
        if sent_as in document:
            values[name] = _read(field.annotation, document[sent_as])
    return model.model_construct(**values)


def _new_member(enum: type[StrEnum], value: str) -> StrEnum:
    """Return an object that acts as a member of the enum, without joining it."""
    member = str.__new__(enum, value)
    member._name_ = value.upper()
    member._value_ = value
    return member
