"""How a file is to be read: what its columns are, its conventions, and a saved set of both."""

import codecs
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, PrivateAttr

from tailwatch.days.fields import SCALARS, standard_field
from tailwatch.schemas.base import ONE_LINE, PATTERN_MEANINGS, PORTFOLIO_ID, Body, Line

LOSS_FIELDS = {
    "loss": "pnl",
    "actual_loss": "actual_pnl",
    "theoretical_loss": "theoretical_pnl",
}
ROLES = (
    "date",
    "portfolio",
    "measure",
    "level",
    "value",
    "ignore",
)  # these belong to no one portfolio
EVERY_SHEET = "*"  # no sheet can have this name


class Wish(NamedTuple):
    """One `column=HEADER=FIELD`."""

    header: str
    field: str
    portfolio: str | None = None
    saved: bool = (
        False  # it comes from a layout, whose every column a file need not have
    )

    @classmethod
    def of(cls, text: str, saved: bool = False) -> "Wish":
        header, equals, target = text.rpartition("=")
        portfolio, colon, field = (part.strip() for part in target.rpartition(":"))
        field = field.lower()
        try:
            field = field if field in (*LOSS_FIELDS, *ROLES) else standard_field(field)
        except ValueError:
            field = ""
        if not (equals and field):
            fields = ", ".join(
                (*SCALARS, "var_99", "es_97.5 or another level", "loss", *ROLES)
            )
            raise ValueError(
                f"must be HEADER=FIELD or HEADER=PORTFOLIO:FIELD, where FIELD is one of {fields}"
            )
        if colon and field in ROLES:
            raise ValueError(f"{field} takes no portfolio in front of it")
        if colon and not re.fullmatch(PORTFOLIO_ID, portfolio):
            raise ValueError(f"a portfolio's name {PATTERN_MEANINGS[PORTFOLIO_ID]}")
        return cls(header, field, portfolio or None, saved)


def _a_wish(text: str) -> str:
    Wish.of(text)
    return text


def as_wishes(value: Any) -> Any:
    """One string, or a mapping from header to field, serves as well as a list."""
    if isinstance(value, Mapping):
        return [f"{header}={field}" for header, field in value.items()]
    return [value] if isinstance(value, str) else value


def _text_encoding(name: str) -> str:
    with suppress(LookupError, ValueError):
        if re.match(
            r"utf-(8|16|32)|cp|iso8859|mac-|koi8|shift_jis|gb|big5|euc",
            codecs.lookup(name).name,
        ):
            return name
    raise ValueError("must be a text encoding, such as utf-8 or windows-1250")


WishText = Annotated[
    str, Field(pattern=ONE_LINE, max_length=400), AfterValidator(_a_wish)
]
CONVENTIONS = ("pnl_sign", "risk_sign", "pit_orientation", "pit_scale")
_IN_PLACE = "For this file, in place of the portfolio's setting"


class Layout(Body):
    """Each settles something that a file can leave ambiguous."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"column": ["Result=pnl"], "decimal": "comma"}]}
    )

    column: Annotated[list[WishText], BeforeValidator(as_wishes)] = Field(
        [],
        max_length=1024,
        description="HEADER=FIELD. FIELD is a field, `loss`, `ignore` or PORTFOLIO:FIELD",
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="For dates such as 03/04/2024"
    )
    decimal: Literal["point", "comma"] | None = Field(
        None, description="For numbers such as 1,234"
    )
    encoding: Annotated[Line, AfterValidator(_text_encoding)] | None = Field(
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

    _saved_columns: list[str] = PrivateAttr([])

    @property
    def wishes(self) -> list[Wish]:
        """Of two for one column, the later holds."""
        return [Wish.of(text, saved=True) for text in self._saved_columns] + list(
            map(Wish.of, self.column)
        )

    @property
    def conventions(self) -> dict[str, Any]:
        return self.model_dump(include=set(CONVENTIONS), exclude_none=True)

    def over(self, saved: "Layout") -> Self:
        """These options, with the saved layout's for whatever they leave unsaid."""
        unsaid = [
            name
            for name in Layout.model_fields
            if name != "column" and getattr(self, name) is None
        ]
        merged = self.model_copy(update={name: getattr(saved, name) for name in unsaid})
        merged._saved_columns = saved.column
        return merged


class LayoutView(Layout):
    model_config = ConfigDict(extra="ignore", json_schema_extra=None)

    name: str
    saved_at: datetime
