"""What is sent, how it is to be read, and its receipt."""

import datetime as dt
from contextlib import suppress
from datetime import date, datetime
from enum import StrEnum
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, PrivateAttr, model_validator

from tailwatch.proposals import Proposal
from tailwatch.schemas.base import (
    Body,
    Day,
    FieldName,
    LayoutName,
    PortfolioId,
    Prose,
    View,
)
from tailwatch.schemas.events import Actor
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.layouts import Layout, text_encoding
from tailwatch.schemas.observations import Observation
from tailwatch.schemas.portfolios import Calendar

LONGEST_FILE_NAME = 200
MOST_RESTATEMENTS_LISTED = 100


def printable_name(name: str) -> str:
    """Return a file's name cut short, with "?" for each character that cannot be shown.

    A name is only a label, so no file is refused for it.
    """
    characters = [each if each.isprintable() else "?" for each in name]
    return "".join(characters[:LONGEST_FILE_NAME])


class SentObservation(Observation):
    """One day, in the portfolio's own conventions.

    A field that is null or left out sends nothing.
    """

    model_config = ConfigDict(extra="forbid")

    portfolio: PortfolioId | None = None


# This model only documents the body. `reading.json_rows` reads it, so that every fault
# is named by its row.
class JsonSubmission(Body):
    """The JSON body of a submission."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "observations": [
                        {
                            "portfolio": "equities",
                            "date": "2024-12-31",
                            "pnl": -412000.0,
                            "var": {"0.975": 950000.0, "0.99": 1200000.0},
                            "es": {"0.975": 1260000.0},
                            "pit": 0.83,
                        }
                    ]
                }
            ]
        }
    )

    observations: list[SentObservation] = Field(min_length=1)


class Options(Layout):
    """The options of a submission: how to read its file, and what to do with it."""

    model_config = ConfigDict(serialize_by_alias=True, json_schema_extra=None)

    dry_run: bool = Field(
        False, description="Give the whole receipt, and store nothing"
    )
    portfolio: PortfolioId | None = Field(
        None, description="The portfolio of rows that name none"
    )
    check_portfolio: bool = Field(
        False,
        description="Refuse the file if every row names its portfolio, "
        "and any names another than `portfolio`",
    )
    file_name: Annotated[str, AfterValidator(printable_name)] | None = Field(
        None, description="For the receipt. By default, the name of a form's file"
    )
    reason: Prose | None = Field(
        None, description="Why stored values are restated; without it they are refused"
    )
    layout: LayoutName | None = Field(
        None, description="A layout that the bank has saved"
    )
    register_new: bool = Field(
        False,
        alias="register",
        description="Register the portfolios that the bank lacks",
    )
    calendar: Calendar | None = Field(
        None, description="For the portfolios that this file registers"
    )

    _charset: str | None = PrivateAttr(None)

    @property
    def charset(self) -> str | None:
        """Return the encoding that came with the file, as a Content-Type gives it."""
        return self._charset

    def with_charset(self, charset: str | None) -> Self:
        """Return these options with that encoding, unless it is not known as one."""
        options = self.model_copy()
        with suppress(ValueError):
            options._charset = charset and text_encoding(charset)
        return options

    # No request can set this, so the service never makes up a date.
    _rows_in_order: bool = PrivateAttr(False)

    @property
    def rows_in_order(self) -> bool:
        """Return whether a table with no dates is read as successive weekdays."""
        return self._rows_in_order

    def with_rows_in_order(self) -> Self:
        """Return these options for a table that has no dates."""
        options = self.model_copy()
        options._rows_in_order = True
        return options


class Undoing(Body):
    """A request to withdraw what was sent, with the reason."""

    reason: Prose = Field(examples=["Sent to the wrong desk"])
    dry_run: bool = Field(
        False, strict=True, description="Give the receipt, and change nothing"
    )


class Withdrawal(Undoing):
    """A request to withdraw days, or some of their fields.

    Without `fields`, whole days are withdrawn, and both dates are needed.
    """

    model_config = ConfigDict(
        serialize_by_alias=True,
        json_schema_extra={
            "examples": [
                {"from": "2024-12-30", "to": "2024-12-31", "reason": "A wrong year"}
            ]
        },
    )

    first: Day | None = Field(None, alias="from")
    last: Day | None = Field(None, alias="to")
    fields: list[FieldName] | None = Field(
        None, min_length=1, max_length=100, description="Only these values"
    )

    @model_validator(mode="after")
    def _has_bounds(self) -> Self:
        """Require fields or both dates, and the dates in order."""
        if not self.fields and not (self.first and self.last):
            raise ValueError("give `from` and `to`, or `fields`")
        if self.first and self.last and self.first > self.last:
            raise ValueError("`to` must not be before `from`")
        return self


class HowRead(View):
    """How a file was read: its format, its dialect and the meaning of its columns."""

    format: Literal["csv", "xlsx", "json"]
    gzip: bool
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    decimal: str | None = None
    date_order: str | None = Field(
        None, description="Null if no date could be read in two ways"
    )
    columns: dict[str, str] = Field(
        {}, description="The field that each column was read as"
    )
    unknown_columns: list[str] = Field([])
    ignored_columns: list[str] = Field(
        [], description="Those that the sender said to leave out"
    )
    zip_member: str | None = None
    converted_from: str | None = Field(
        None,
        description="The file's own format, if `format` has no word for it: "
        "`parquet` beside `csv`, or `xls` or `ods` beside `xlsx`",
    )
    layout: str | None = None
    forecasts_dated: str | None = None
    lone_forecast: str | None = None
    proposal: Proposal | None = Field(
        None, description="A way to read the columns that were left unread"
    )
    conventions: dict[str, str] = Field(
        {}, description="Those that came with the file, in place of the portfolio's"
    )

    @property
    def summary(self) -> str:
        """Return the format and dialect in words, such as "csv, decimal point"."""
        about_format = ("format", "converted_from", "gzip")
        facts = {
            name: value
            for name, value in self
            if isinstance(value, str | int) and name not in about_format
        }
        facts |= self.conventions
        phrases = [f"{name.replace('_', ' ')} {value}" for name, value in facts.items()]
        file_format = self.converted_from or self.format
        if self.gzip:
            file_format = f"gzipped {file_format}"
        return ", ".join([file_format, *phrases])

    @property
    def mapping(self) -> str:
        """Return what each column was read as, such as "date, Result as pnl"."""
        phrases = []
        for name, field in self.columns.items():
            if name == field:
                phrases.append(name)
            else:
                phrases.append(f"{name} as {field}")
        return ", ".join(phrases)


class ScheduledRun(View):
    """A run that a submission called for."""

    id: str | None = Field(description="Null in a dry run")
    portfolio: str
    period: str


class Source(StrEnum):
    """Where a convention comes from."""

    OPTION = "option"  # it was sent with the file
    LAYOUT = "layout"
    HEADER = "header"  # the file itself says so
    PORTFOLIO = "portfolio"
    DEFAULT = "default"  # the bank's, for a portfolio that the file registers


class Convention(View):
    """One convention by which a portfolio's values were read."""

    value: str
    source: Source


class Restatement(View):
    """One stored value that was changed. Both values have Tailwatch's own signs."""

    portfolio: str
    date: dt.date
    field: str
    old: float
    new: float


class PortfolioChanges(View):
    """How many of one portfolio's days a submission changed, and in which way."""

    portfolio: str
    added: int = Field(0, description="New days")
    extended: int = Field(0, description="Stored days that gained a field")
    restated: int = Field(0, description="Stored days in which a value changed")
    unchanged: int = 0
    withdrawn: int = Field(0, description="Days that were withdrawn, or lost a value")
    registered: bool = Field(
        False, description="This submission registered the portfolio"
    )
    first_date: date | None = Field(None, description="Of the days in the file")
    last_date: date | None = None
    conventions: dict[str, Convention] = Field(
        {},
        description="The signs, PIT conventions and units that applied to its values",
    )


class Receipt(View):
    """What a submission or a withdrawal did, or would do in a dry run."""

    id: str | None = Field(description="Null in a dry run")
    dry_run: bool
    bank: str
    received_at: datetime
    sha256: str
    bytes: int
    rows: int
    reason: str | None
    portfolios: list[PortfolioChanges]
    read_as: HowRead
    findings: list[Finding] = Field(
        description="Things that ask for a look, and did not stop the submission"
    )
    runs: list[ScheduledRun]
    file_name: str | None = Field(None, description="Null if the sender gave none")
    sender: Actor | None = None
    restatements: list[Restatement] = Field(
        [], description=f"The first {MOST_RESTATEMENTS_LISTED} values that it restated"
    )
    restated_values: int | None = Field(
        None, description="How many it restated in all. Null on an older receipt"
    )
    withdrawal: bool = Field(
        False, description="It is the receipt of a withdrawal, not of a file"
    )
    withdraws: str | None = Field(None, description="The submission that it undid")
    withdrawn_by: str | None = Field(
        None, description="The id of the withdrawal that undid it"
    )

    @property
    def run_ids(self) -> list[str]:
        """Return the ids of the runs, of which a dry run has none."""
        return [run.id for run in self.runs if run.id]
