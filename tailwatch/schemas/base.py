"""The base classes of the schemas, and types for what users type.

Control characters are refused here, since PostgreSQL cannot store NUL.
"""

import re
from datetime import UTC, date, datetime
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from tailwatch.days.fields import standard_field
from tailwatch.days.units import UNITS_PATTERN

BANK_ID = r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,63}$"
# Any printable name that survives as one segment of a URL.
PORTFOLIO_ID = (
    r"^[^\x00-\x20\x7f-\xa0/\\.]"  # the first character
    r"([^\x00-\x1f\x7f-\x9f/\\]{0,98}"  # those in between, which may be spaces
    r"[^\x00-\x20\x7f-\xa0/\\])?$"  # the last
)
ONE_LINE = r"^[^\x00-\x1f\x7f]*[^\x00-\x20\x7f][^\x00-\x1f\x7f]*$"
LONGEST_LINE = 200
PRINTABLE = r"^[^\x00-\x1f\x7f]*$"
PROSE = r"^[^\x00]*[^\x00-\x20][^\x00]*$"

# What an error says in place of each regular expression.
PATTERN_MEANINGS = {
    UNITS_PATTERN: "must be like EUR, EUR millions, thousands or percent",
    BANK_ID: (
        "must be a letter or digit, "
        "then up to 63 letters, digits, dots, hyphens or underscores"
    ),
    PORTFOLIO_ID: (
        "must be up to 100 printable characters, "
        "with no slash, leading dot or space at either end"
    ),
    ONE_LINE: "must be one line of text",
    PRINTABLE: "must hold no control character",
    PROSE: "must hold some text, and no NUL character",
}


def _iso(value: object) -> object:
    """Refuse a date or time that is not in ISO form.

    Left alone, pydantic would read 0 and "20241231" as timestamps.
    """
    is_iso_text = isinstance(value, str) and re.match(r"\d{4}-\d\d-\d\d", value)
    if not is_iso_text and not isinstance(value, date):
        raise ValueError(
            "must be in ISO 8601 form, such as 2024-12-31 or 2024-12-31T18:00:00Z"
        )
    return value


def _in_range(value: date) -> date:
    """Refuse a date before 1900 or after 9998."""
    if not 1900 <= value.year < 9999:
        raise ValueError("must lie between the years 1900 and 9998")
    return value


def _utc(value: datetime) -> datetime:
    """Return the time in UTC. A time without a zone is taken to be UTC."""
    _in_range(value)
    if value.tzinfo is None:
        return value.replace(tzinfo=UTC)
    return value.astimezone(UTC)


BankId = Annotated[str, Field(pattern=BANK_ID, examples=["acme"])]
PortfolioId = Annotated[str, Field(pattern=PORTFOLIO_ID, examples=["equities"])]
LayoutName = Annotated[str, Field(pattern=BANK_ID, examples=["daily"])]
Line = Annotated[str, Field(pattern=ONE_LINE, max_length=LONGEST_LINE)]
Search = Annotated[
    str, Field(pattern=PRINTABLE, max_length=200, description="Words in its names")
]
Prose = Annotated[str, Field(pattern=PROSE, max_length=4000)]
IsoDate = Annotated[date, BeforeValidator(_iso)]
Day = Annotated[IsoDate, AfterValidator(_in_range)]
FieldName = Annotated[
    str, Field(max_length=40, examples=["actual_pnl"]), AfterValidator(standard_field)
]
IsoTime = Annotated[datetime, BeforeValidator(_iso), AfterValidator(_utc)]
Etag = Annotated[
    str | None,
    Field(description="Send it as If-Match, so as not to overwrite a newer change"),
]


class Body(BaseModel):
    """A request body. A misspelt field is an error, never ignored."""

    model_config = ConfigDict(extra="forbid")


class View(BaseModel):
    """A response, built from a row or a dict."""

    model_config = ConfigDict(
        from_attributes=True,
        validate_by_name=True,
        serialize_by_alias=True,
        json_schema_serialization_defaults_required=True,
    )
