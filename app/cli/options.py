"""Options that several commands share."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from tailwatch.rulebooks import DEFAULT_RULEBOOK, RULEBOOKS


def _rulebook_choices() -> str:
    """Return the names of the rulebooks as a phrase, with the default first."""
    others = [name for name in RULEBOOKS if name != DEFAULT_RULEBOOK]
    names = [f"{DEFAULT_RULEBOOK} (the default)", *others]
    return f"{', '.join(names[:-1])} or {names[-1]}"


InputFile = Annotated[
    Path,
    typer.Argument(
        exists=True,
        dir_okay=False,
        help="CSV, xlsx, xls, ods, JSON or Parquet; may be gzipped or zipped",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables")]
Reason = Annotated[str, typer.Option(help="Why; the audit trail keeps it")]
OptionalReason = Annotated[
    str | None, typer.Option(help="Why; the audit trail keeps it")
]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Show what would change, and change nothing")
]
PERIODS = (
    "latest, a quarter (2024Q4), a year, a day, or a range (2023-07-01..2024-06-30)"
)
PortfolioName = Annotated[
    str | None, typer.Option(help="The portfolio of rows that name none")
]

DEFAULT_URL = "http://127.0.0.1:8000"
Url = Annotated[str, typer.Option(envvar="TAILWATCH_URL", help="The service's address")]
Key = Annotated[
    str,
    typer.Option(
        envvar="TAILWATCH_KEY", help="Better set in the environment", show_default=False
    ),
]
Bank = Annotated[str | None, typer.Option(help="By default, the key's own")]
CoveredBanks = Annotated[
    list[str] | None,
    typer.Option(help="The only banks that a supervisor or viewer sees: a,b,c"),
]

DateOrder = Annotated[
    str | None, typer.Option(help="dmy, mdy or ymd, for dates such as 03/04/2024")
]
TimeZone = Annotated[
    str | None,
    typer.Option(help="The desk's, such as Asia/Singapore, for times in UTC"),
]
DecimalMark = Annotated[
    str | None, typer.Option(help="point or comma, for numbers such as 1,234")
]
Encoding = Annotated[
    str | None, typer.Option(help="The file's code page, such as windows-1251")
]
Sheet = Annotated[
    str | None,
    typer.Option(help="The workbook's sheet, or '*' to read each as a portfolio"),
]

Columns = Annotated[
    list[str] | None,
    typer.Option(
        metavar="HEADER=FIELD",
        help="What a column is: a field, loss, ignore or PORTFOLIO:FIELD. Repeat it",
    ),
]
PnlSign = Annotated[
    str | None,
    typer.Option(help="profit (the default), or loss if losses are positive"),
]
Rulebook = Annotated[str | None, typer.Option(help=_rulebook_choices())]
Level = Annotated[str | None, typer.Option(help="desk (the default) or bank")]
Calendar = Annotated[
    str | None, typer.Option(help="A holiday calendar, such as NYSE or ECB")
]
PitOrientation = Annotated[
    str | None,
    typer.Option(help="loss (the default), or pnl if PITs are near 0 on bad days"),
]
PitScale = Annotated[
    str | None, typer.Option(help="unit (the default), or percent if PITs run to 100")
]
RiskSign = Annotated[
    str | None,
    typer.Option(help="positive (the default) or negative: the sign of risk figures"),
]
ForecastsDated = Annotated[
    str | None,
    typer.Option(
        help="outcome (the default), or origin if forecasts stand on the day before"
    ),
]
LoneForecast = Annotated[
    str | None, typer.Option(help="every_day or own_day, for a VaR in one cell only")
]


@dataclass(frozen=True)
class ReadingFlags:
    """The flags that say how a file is read. A flag that was not given is None.

    They are the fields of `tailwatch.schemas.layouts.Layout`, which validates them.
    That model is not used here, because `--help` must not wait for pydantic to load.
    """

    date_order: DateOrder = None
    time_zone: TimeZone = None
    decimal: DecimalMark = None
    encoding: Encoding = None
    sheet: Sheet = None
    column: Columns = None
    pnl_sign: PnlSign = None
    risk_sign: RiskSign = None
    pit_orientation: PitOrientation = None
    pit_scale: PitScale = None
    forecasts_dated: ForecastsDated = None
    lone_forecast: LoneForecast = None

    def as_keywords(self) -> dict[str, Any]:
        """Return the flags that were given, as keywords for `check` or the client."""
        return given(**asdict(self))


DataDir = Annotated[
    Path | None,
    typer.Option(help="Where embedded mode keeps its database", file_okay=False),
]
Port = Annotated[
    int | None, typer.Option(help="8000 by default; 0 takes any free port")
]


def listed(values: list[str] | None) -> list[str] | None:
    """Return the items of an option that may be repeated, or hold several by commas."""
    if values is None:
        return None
    return ",".join(values).replace(",", " ").split()


def given(**options: object) -> dict[str, Any]:
    """Return the options that were given, which are those that are not None."""
    return {name: value for name, value in options.items() if value is not None}
