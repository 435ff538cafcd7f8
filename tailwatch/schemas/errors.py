"""Turns pydantic's complaints into our own faults."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from tailwatch.problems import Fault, Invalid, shown
from tailwatch.schemas.base import PATTERN_MEANINGS

Model = TypeVar("Model", bound=BaseModel)

MOST_FAULTS = 100
REQUEST_PARTS = ("body", "query", "path", "header")


def invalid(errors: Any) -> Invalid:
    """Return our own error for pydantic's list of errors.

    The input is shortened and cleaned, since it may not be fit to send back.
    """
    faults = [_fault(error) for error in errors[:MOST_FAULTS]]
    summary = "; ".join(f"{fault.field}: {fault.message}" for fault in faults[:3])
    return Invalid(summary, faults)


def validated(model: type[Model], fields: Mapping[str, Any]) -> Model:
    """Return the fields as a model, or raise `Invalid`.

    This is for input that FastAPI did not validate itself, such as a form's fields.
    """
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise invalid(error.errors()) from None


def _fault(error: Mapping[str, Any]) -> Fault:
    """Return one of pydantic's errors as a fault with a field, value and message."""
    place = [part for part in error["loc"] if part not in REQUEST_PARTS]
    if error["type"] == "json_invalid":
        field = "body"
        message = f"is not valid JSON at character {place[0]}"
    else:
        field = ".".join(map(str, place)) or "body"
        pattern = error.get("ctx", {}).get("pattern")
        message = PATTERN_MEANINGS.get(pattern, error["msg"])

    value = None
    if isinstance(error.get("input"), str | int | float):
        value = shown(error["input"])
    return Fault(
        field=shown(field),
        value=value,
        message=shown(message.removeprefix("Value error, "), 500),
    )
