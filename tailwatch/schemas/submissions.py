"""What is sent, how it is to be read, and its receipt."""

import codecs
import re
from contextlib import suppress
from datetime import datetime
from typing import Annotated, Literal

from pydantic import AfterValidator, ConfigDict, Field

from tailwatch.schemas.base import Body, Line, PortfolioId, Prose, View
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.observations import Observation


class SentObservation(Observation):
    """One day, in the portfolio's own conventions. Null, or leaving a field out, sends nothing for it."""

    model_config = ConfigDict(extra="forbid")

    portfolio: PortfolioId | None = None


class JsonSubmission(Body):
    """Documents the JSON body. `reading.json_rows` reads it, to name every fault by row."""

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


def _text_encoding(name: str) -> str:
    with suppress(LookupError, ValueError):
        if re.match(r"utf-(8|16|32)|cp|iso8859|mac-|koi8|shift_jis|gb|big5|euc", codecs.lookup(name).name):
            return name
    raise ValueError("must be a text encoding, such as utf-8 or windows-1250")


class ReadingOptions(Body):
    """Each settles something that a file can leave ambiguous."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(None, description="For dates such as 03/04/2024")
    decimal: Literal["point", "comma"] | None = Field(None, description="For numbers such as 1,234")
    encoding: Annotated[Line, AfterValidator(_text_encoding)] | None = Field(
        None, description="The code page"
    )
    sheet: Line | None = Field(None, description="The workbook's sheet, if several hold a table")


class Options(ReadingOptions):
    dry_run: bool = Field(False, description="Give the whole receipt, and store nothing")
    portfolio: PortfolioId | None = Field(None, description="The portfolio of rows that name none")
    reason: Prose | None = Field(
        None, description="Why stored values are restated; without it they are refused"
    )


class HowRead(View):
    format: Literal["csv", "xlsx", "json"]
    gzip: bool
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    decimal: str | None = None
    date_order: str | None = Field(None, description="Null if no date could be read in two ways")
    columns: dict[str, str] = Field({}, description="The field that each column was read as")
    unknown_columns: list[str] = Field([])

    @property
    def summary(self) -> str:
        facts = self.model_dump(exclude={"format", "gzip", "columns", "unknown_columns"}, exclude_none=True)
        return ", ".join(
            ["gzipped " * self.gzip + self.format, *(f"{k.replace('_', ' ')} {v}" for k, v in facts.items())]
        )

    @property
    def mapping(self) -> str:
        """Which column became which field."""
        return ", ".join(
            name if name == field else f"{name} as {field}" for name, field in self.columns.items()
        )


class ScheduledRun(View):
    id: str | None = Field(description="Null in a dry run")
    portfolio: str
    period: str


class PortfolioChanges(View):
    portfolio: str
    added: int = Field(0, description="New days")
    extended: int = Field(0, description="Stored days that gained a field")
    restated: int = Field(0, description="Stored days in which a value changed")
    unchanged: int = 0


class Receipt(View):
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
    findings: list[Finding] = Field(description="Things that ask for a look, and did not stop the submission")
    runs: list[ScheduledRun]

    @property
    def run_ids(self) -> list[str]:
        return [run.id for run in self.runs if run.id]
