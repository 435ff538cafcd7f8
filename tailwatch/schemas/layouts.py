"""How a file is to be read: its columns, its conventions and saved sets of both."""

import codecs
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from functools import cache
from typing import Annotated, Any, Literal, NamedTuple, Self
from zoneinfo import available_timezones

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, PrivateAttr

from tailwatch.days.fields import CAPITAL_FIELDS, DAILY_FIELDS, SCALARS, standard_field
from tailwatch.schemas.base import (
    ONE_LINE,
    PATTERN_MEANINGS,
    PORTFOLIO_ID,
    Body,
    Etag,
    Line,
)

# For each FIELD that holds losses as positive amounts, the P&L that it is stored as.
LOSS_FIELDS = {
    field.loss_name: field.name for field in DAILY_FIELDS.values() if field.loss_name
}
# What a column can be besides a day's value. These belong to no one portfolio.
ROLES = ("date", "portfolio", "measure", "level", "value", "ignore")
MOST_WISHES = 1024
EVERY_SHEET = "*"  # no sheet can have this name

_FIELDS_LISTED = ", ".join(
    (*SCALARS, "var_99", "es_97.5 or another level", "-var_99", "loss", *ROLES)
)
_WRONG_FORM = (
    "must be HEADER=FIELD or HEADER=PORTFOLIO:FIELD, where FIELD is one of "
    f"{_FIELDS_LISTED}"
)
_TEXT_CODECS = re.compile(r"utf-(8|16|32)|cp|iso8859|mac-|koi8|shift_jis|gb|big5|euc")


class Wish(NamedTuple):
    """What the sender says that one column holds, with `column=HEADER=FIELD`."""

    header: str
    field: str
    portfolio: str | None = None
    # It comes from a saved layout, so the file need not have this column.
    saved: bool = False

    @classmethod
    def of(cls, text: str, saved: bool = False) -> "Wish":
        """Parse HEADER=FIELD or HEADER=PORTFOLIO:FIELD, or raise ValueError."""
        header, equals, target = text.rpartition("=")
        if not equals:
            raise ValueError(_WRONG_FORM)
        portfolio, colon, field = target.rpartition(":")
        portfolio = portfolio.strip()
        field = _field_or_role(field.strip().lower())
        if colon and field in ROLES:
            raise ValueError(f"{field} takes no portfolio in front of it")
        if colon and not re.fullmatch(PORTFOLIO_ID, portfolio):
            raise ValueError(f"a portfolio's name {PATTERN_MEANINGS[PORTFOLIO_ID]}")
        return cls(header, field, portfolio or None, saved)

    @property
    def text(self) -> str:
        """Return the wish in the form that `of` parses."""
        if self.portfolio:
            return f"{self.header}={self.portfolio}:{self.field}"
        return f"{self.header}={self.field}"


def _field_or_role(name: str) -> str:
    """Return a FIELD in its standard spelling, or raise ValueError."""
    if name in LOSS_FIELDS or name in ROLES:
        return name
    if name.removeprefix("-") in CAPITAL_FIELDS:
        return name
    try:
        if name.startswith(("-var_", "-es_")):
            return "-" + standard_field(name[1:])
        return standard_field(name)
    except ValueError:
        raise ValueError(_WRONG_FORM) from None


def _valid_wish(text: str) -> str:
    """Return the text unchanged if it parses as a `Wish`, or raise ValueError."""
    Wish.of(text)
    return text


def as_wishes(value: Any) -> Any:
    """Return one string, or a mapping from header to field, as a list of HEADER=FIELD.

    Any other value is returned unchanged, for pydantic to check.
    """
    if isinstance(value, Mapping):
        return [f"{header}={field}" for header, field in value.items()]
    if isinstance(value, str):
        return [value]
    return value


def text_encoding(name: str) -> str:
    """Return the name unchanged if it is of a text encoding, or raise ValueError."""
    with suppress(LookupError, ValueError):
        if _TEXT_CODECS.match(codecs.lookup(name).name):
            return name
    raise ValueError("must be a text encoding, such as utf-8 or windows-1250")


@cache
def _zones_by_folded_name() -> dict[str, str]:
    """Return the names of the time zones, without the one for this machine's own."""
    return {name.casefold(): name for name in available_timezones() - {"localtime"}}


def _time_zone(name: str) -> str:
    """Return a time zone's name in its standard spelling, or raise ValueError."""
    zone = _zones_by_folded_name().get(name.strip().replace(" ", "_").casefold())
    if zone is None:
        raise ValueError("must be a time zone, such as Asia/Singapore or UTC")
    return zone


WishText = Annotated[
    str, Field(pattern=ONE_LINE, max_length=400), AfterValidator(_valid_wish)
]
CONVENTIONS = ("pnl_sign", "risk_sign", "pit_orientation", "pit_scale")
_IN_PLACE = "For this file, in place of the portfolio's setting"


class Layout(Body):
    """Options for reading a file. Each settles something that can be ambiguous."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"column": ["Result=pnl"], "decimal": "comma"}]}
    )

    column: Annotated[list[WishText], BeforeValidator(as_wishes)] = Field(
        [],
        max_length=MOST_WISHES,
        description=(
            "HEADER=FIELD. FIELD is a field, `loss`, `ignore` or PORTFOLIO:FIELD"
        ),
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="For dates such as 03/04/2024"
    )
    time_zone: Annotated[Line, AfterValidator(_time_zone)] | None = Field(
        None, description="The desk's, such as Asia/Singapore, for times in UTC"
    )
    decimal: Literal["point", "comma"] | None = Field(
        None, description="For numbers such as 1,234"
    )
    encoding: Annotated[Line, AfterValidator(text_encoding)] | None = Field(
        None, description="The code page"
    )
    sheet: Line | None = Field(
        None, description="The workbook's sheet, or * to read each as a portfolio"
    )
    pnl_sign: Literal["profit", "loss"] | None = Field(None, description=_IN_PLACE)
    risk_sign: Literal["positive", "negative"] | None = Field(
        None, description=_IN_PLACE
    )
    pit_orientation: Literal["loss", "pnl"] | None = Field(None, description=_IN_PLACE)
    pit_scale: Literal["unit", "percent"] | None = Field(None, description=_IN_PLACE)
    forecasts_dated: Literal["outcome", "origin"] | None = Field(
        None,
        description="`origin`, if forecasts stand on the day on which they were made",
    )
    lone_forecast: Literal["every_day", "own_day"] | None = Field(
        None, description="Which days a VaR or ES is for, if it stands in one cell only"
    )

    _saved_columns: list[str] = PrivateAttr([])

    @property
    def wishes(self) -> list[Wish]:
        """Return what the saved layout says of the columns, then what `column` says.

        Where two wishes name one column, the later one holds.
        """
        saved = [Wish.of(text, saved=True) for text in self._saved_columns]
        return saved + [Wish.of(text) for text in self.column]

    @property
    def conventions(self) -> dict[str, Any]:
        """Return the conventions that are given, by the name of their setting."""
        return self.model_dump(include=set(CONVENTIONS), exclude_none=True)

    def over(self, saved: "Layout") -> Self:
        """Return these options, with a saved layout's for those that are not given."""
        unset = [
            name
            for name in Layout.model_fields
            if name != "column" and getattr(self, name) is None
        ]
        merged = self.model_copy(update={name: getattr(saved, name) for name in unset})
        merged._saved_columns = saved.column
        return merged


class LayoutView(Layout):
    """A layout that a bank has saved under a name."""

    model_config = ConfigDict(extra="ignore", json_schema_extra=None)

    name: str
    saved_at: datetime
    etag: Etag = None
