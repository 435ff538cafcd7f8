"""Turns pydantic's complaints into our own faults."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from tailwatch.problems import Fault, Invalid, shown
from tailwatch.schemas.base import PATTERN_MEANINGS

Model = TypeVar("Model", bound=BaseModel)


def invalid(errors: Any) -> Invalid:
    """From pydantic's list of errors, without echoing input that may not be fit to send back."""
    faults = [_fault(error) for error in errors[:100]]
    return Invalid(
        "; ".join(f"{fault.field}: {fault.message}" for fault in faults[:3]), faults
    )


def validated(model: type[Model], fields: Mapping[str, Any]) -> Model:
    """For input that FastAPI did not validate itself, such as a form's fields."""
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise invalid(error.errors()) from None


def _fault(error: Mapping[str, Any]) -> Fault:
    place = [
        part for part in error["loc"] if part not in ("body", "query", "path", "header")
    ]
    value = error.get("input")
    message = PATTERN_MEANINGS.get(error.get("ctx", {}).get("pattern"), error["msg"])
    if error["type"] == "json_invalid":
        place, message = [], f"is not valid JSON at character {place[0]}"
    return Fault(
        field=shown(".".join(map(str, place)) or "body"),
        value=shown(value) if isinstance(value, str | int | float) else None,
        message=shown(message.removeprefix("Value error, "), 500),
    )
