"""From records to valid days. Signs and orientation are settled here, and nowhere else."""

import math
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise

from app.observations.fields import MEASURES, Values, split_field
from app.portfolios.models import Portfolio
from app.problems import Invalid, TooLarge, shown
from app.settings import Settings
from app.storage.base import now
from app.submissions.reading.records import Faults, Record
from app.verdicts.periods import EARLIEST

# Far beyond any amount of money, and far enough below overflow to be squared and summed.
LARGEST_AMOUNT = 1e30

Filing = dict[date, Record]


def check_row_count(rows: int, settings: Settings) -> None:
    if rows > settings.max_submission_rows:
        raise TooLarge(
            f"The file is past the limit of {settings.max_submission_rows:,} rows "
            "(TAILWATCH_MAX_SUBMISSION_ROWS). Send it in parts."
        )


def group_by_portfolio(records: list[Record], default: str | None, faults: Faults) -> dict[str, Filing]:
    """Each portfolio's records by date, leaving out those that cannot be placed."""
    if not records:
        faults.raise_any()
        raise Invalid("The submission holds no observations.")
    today = (now() + timedelta(hours=14)).date()  # where the day begins first
    filings: dict[str, Filing] = {}
    unnamed = 0
    for record in records:
        name, day = record.portfolio or default, record.date
        _check_values(record, faults)
        if day and not EARLIEST <= day <= today:
            when = "in the future" if day > today else "before 1900"
            faults.add(
                record.row, "date", day, f"The date is {when}.", "Date each row by the day of its P&L."
            )
        elif day and name is None:
            unnamed = unnamed or record.row
        elif day and name and (first := filings.setdefault(name, {}).setdefault(day, record)) is not record:
            message = f"Row {first.row} has the same portfolio and date."
            faults.add(record.row, "date", day, message, "Send each day of a portfolio once.")
    if unnamed:
        remedy = "Add a portfolio column, or name it with ?portfolio=."
        faults.add(unnamed, "portfolio", None, "No portfolio is named.", remedy)
    return filings


def _check_values(record: Record, faults: Faults) -> None:
    for name, value in list(record.values.items()):
        if not abs(value) <= LARGEST_AMOUNT:
            message = (
                "The value is absurdly large."
                if math.isfinite(value)
                else "The value is not a finite number."
            )
            remedy = "Correct it, or leave it empty if it is missing."
        elif name == "pit" and not 0 <= value <= 1:
            message, remedy = "The PIT is outside [0, 1].", "Send it as a probability."
        elif name == "volatility" and value < 0:
            message, remedy = "The volatility is negative.", "Send the forecast standard deviation."
        else:
            continue
        faults.add(record.row, name, value, message, remedy)
        del record.values[name]


def unknown_portfolio(name: str, filing: Filing, faults: Faults) -> None:
    row = min(record.row for record in filing.values())
    remedy = "Check the spelling, or register it with PUT /v1/banks/{bank}/portfolios/{portfolio}."
    faults.add(row, "portfolio", name, f"The bank has no portfolio {shown(name)!r}.", remedy)


def orient(values: Values, portfolio: Portfolio) -> Values:
    """From the portfolio's conventions to ours. Adding zero turns -0.0 into 0.0."""
    sign = -1.0 if portfolio.risk_sign == "negative" else 1.0
    ours = {name: (sign * value if split_field(name) else value) + 0.0 for name, value in values.items()}
    if portfolio.pit_orientation == "pnl" and "pit" in ours:
        ours["pit"] = float(1 - Decimal(repr(ours["pit"])))  # in binary, 1 - 0.07 is not 0.93
    return ours


@lru_cache(maxsize=1024)
def _orderings(names: tuple[str, ...]) -> list[tuple[str, str]]:
    """Pairs of fields (lower, higher): each measure rises with its level, and ES is at least its VaR."""
    risks = sorted((split, name) for name in names if (split := split_field(name)))
    rising = [(a, b) for (left, a), (right, b) in pairwise(risks) if left[0] == right[0]]
    return rising + [
        (var, name) for name in names if name.startswith("es_") and (var := "var" + name[2:]) in names
    ]


def check_order(row: int, day: Values, sent: Mapping[str, float], faults: Faults) -> None:
    """`day` is the whole day, with what was stored before; `sent` is this row as the bank wrote it."""
    for lower, higher in _orderings(tuple(day)):
        if day[higher] < day[lower]:
            rule = (
                "ES is below the VaR of its own level"
                if lower[0] != higher[0]
                else "Risk falls as the level rises"
            )
            name = higher if higher in sent else lower
            message = f"{rule}: {higher} is {day[higher]:.10g} and {lower} is {day[lower]:.10g}."
            faults.add(
                row, name, sent.get(name), message, "Check that the columns are not swapped or mislabelled."
            )


def check_levels(name: str, fields: Iterable[str], settings: Settings, faults: Faults) -> None:
    measures = [split[0] for field in set(fields) if (split := split_field(field))]
    if (most := max(map(measures.count, MEASURES))) > settings.max_levels:
        limit = f"the limit is {settings.max_levels} (TAILWATCH_MAX_LEVELS)"
        message = f"{shown(name)!r} would have {most} levels; {limit}."
        faults.add(None, None, None, message, "Send fewer confidence levels.")
