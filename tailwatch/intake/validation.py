"""Checks that hold for every portfolio, whatever its conventions."""

import math
import re
from collections.abc import Iterable, Mapping
from datetime import date
from functools import lru_cache
from itertools import pairwise

from tailwatch.days.clock import latest_today
from tailwatch.days.fields import (
    DAILY_FIELDS,
    LARGEST_AMOUNT,
    MEASURES,
    DailyField,
    Kind,
    Values,
    scalars_of,
    split_field,
)
from tailwatch.days.periods import EARLIEST
from tailwatch.problems import Invalid, shown
from tailwatch.reading.faults import Faults
from tailwatch.reading.limits import Limits
from tailwatch.reading.records import Record
from tailwatch.remedies import Step
from tailwatch.schemas.base import PATTERN_MEANINGS, PORTFOLIO_ID

MOST_NAMES_LISTED = 40
MOST_NAMES_SUGGESTED = 5

# The highest value of each field that cannot be negative.
_HIGHEST = {
    **dict.fromkeys(scalars_of(Kind.RISK), LARGEST_AMOUNT),
    **dict.fromkeys(scalars_of(Kind.PROBABILITY), 1.0),
}
# A portfolio may declare its PITs to be in percent, which `orient` checks later.
_HIGHEST_WITH_PERCENT = _HIGHEST | {"pit": 100.0}

# One portfolio's records in one file.
Filing = dict[date, Record]


def group_by_portfolio(
    records: list[Record], default: str | None, faults: Faults
) -> dict[str, Filing]:
    """Check the records, and return each portfolio's by date.

    `default` is the portfolio of records that name none. A record that cannot be placed
    is left out, and is a fault.
    """
    if not records:
        faults.raise_any()
        raise Invalid("The submission holds no observations.")
    today = latest_today()
    filings: dict[str, Filing] = {}
    first_unnamed_row = 0
    for record in records:
        day = record.date
        if day is None:
            # This record never reaches a portfolio that could allow PITs in percent.
            _check_values(record, _HIGHEST, faults)
            continue
        _check_values(record, _HIGHEST_WITH_PERCENT, faults)
        name = record.portfolio or default
        if not EARLIEST <= day <= today:
            _add_impossible_date(record.row, day, today, faults)
        elif name is None:
            first_unnamed_row = first_unnamed_row or record.row
        elif name:
            first = filings.setdefault(name, {}).setdefault(day, record)
            if first is not record:
                message = f"Row {first.row} has the same portfolio and date."
                remedy = "Send each day of a portfolio once."
                faults.add(record.row, "date", day, message, remedy)
    if first_unnamed_row:
        step = Step(option="portfolio", values=["NAME"])
        message = "No portfolio is named."
        remedy = f"Add a portfolio column, or name it with {step}."
        faults.add(first_unnamed_row, "portfolio", None, message, remedy, step)
    return filings


def check_chosen_portfolio(records: list[Record], chosen: str, faults: Faults) -> None:
    """Add a fault if the file names another portfolio, and leaves no row to `chosen`.

    The sender's choice would otherwise be ignored without a word.
    """
    if not all(record.portfolio for record in records):
        return
    for record in records:
        if record.portfolio != chosen:
            message = (
                f"You chose the portfolio {shown(chosen)!r}, but the file names "
                f"{shown(record.portfolio)!r}."
            )
            remedy = "Choose no portfolio, or ignore the column that names it."
            faults.add(record.row, "portfolio", record.portfolio, message, remedy)
            return


def _add_impossible_date(row: int, day: date, today: date, faults: Faults) -> None:
    """Add the fault of a date that is too late or too early."""
    if day > today:
        message = "The date is in the future."
    else:
        message = "The date is before 1900."
    faults.add(row, "date", day, message, "Date each row by the day of its P&L.")


def _check_values(record: Record, highest: Mapping[str, float], faults: Faults) -> None:
    """Take each impossible value out of a record, and add a fault for it.

    A field in `highest` must lie between 0 and its value there. This runs for every
    value of a file, so a good value costs no call of a function of ours.
    """
    for name, value in tuple(record.values.items()):
        # The comparison is negated so that NaN fails it too.
        if not abs(value) <= LARGEST_AMOUNT:
            if math.isfinite(value):
                message = "The value is absurdly large."
            else:
                message = "The value is not a finite number."
            remedy = "Correct it, or leave it empty if it is missing."
        elif name in highest and not 0.0 <= value <= highest[name]:
            message = _out_of_range(DAILY_FIELDS[name])
            remedy = DAILY_FIELDS[name].remedy
        else:
            continue
        faults.add(record.row, name, value, message, remedy)
        del record.values[name]


def _out_of_range(field: DailyField) -> str:
    """Return the message for a value that a field of its kind cannot have."""
    if field.kind is Kind.PROBABILITY:
        return f"The {field.label} is outside [0, 1]."
    return f"The {field.label} is negative."


def first_row(filing: Filing) -> int:
    """Return the number of the file's first row that belongs to a filing."""
    return min(record.row for record in filing.values())


def fields_of(filing: Filing) -> set[str]:
    """Return the fields of which a filing holds any value."""
    return set().union(*(record.values for record in filing.values()))


def check_name(name: str, filing: Filing, faults: Faults) -> bool:
    """Return whether a portfolio may have this name, and add a fault if not."""
    has_surrogate = re.search(r"[\ud800-\udfff]", name)
    if re.fullmatch(PORTFOLIO_ID, name) and not has_surrogate:
        return True
    message = f"A portfolio's name {PATTERN_MEANINGS[PORTFOLIO_ID]}."
    faults.add(first_row(filing), "portfolio", name, message, "Correct the name.")
    return False


def unknown_portfolios(
    filings: Mapping[str, Filing], alike: Mapping[str, str], faults: Faults
) -> None:
    """Add one fault for all these filings, whose portfolios the bank does not have.

    `alike` gives the portfolio that a name may be a misspelling of.
    """
    names = sorted(filings, key=lambda name: first_row(filings[name]))
    listed = ", ".join(repr(shown(name)) for name in names[:MOST_NAMES_LISTED])
    if len(names) > MOST_NAMES_LISTED:
        listed += f" or {len(names) - MOST_NAMES_LISTED:,} more"
    message = f"The bank has no portfolio {listed}."

    step = Step(option="register", values=["true"])
    if len(names) == 1:
        remedy = f"Check the spelling, or register it with {step}."
    else:
        remedy = f"Check the spelling, or register them with {step}."
    for name in list(alike)[:MOST_NAMES_SUGGESTED]:
        remedy += f" Is {shown(name)!r} meant to be {shown(alike[name])!r}?"
    if not "".join(names).isascii():
        remedy += (
            " If a name looks garbled, give the file's encoding, such as windows-1251."
        )
    first = names[0]
    faults.add(first_row(filings[first]), "portfolio", first, message, remedy, step)


@lru_cache(maxsize=1024)
def _orderings(names: tuple[str, ...]) -> list[tuple[str, str]]:
    """Return the pairs of these fields, as (lower, higher), that must be in order.

    Each measure rises with its level, and ES is at least the VaR of its level. The
    answer is cached, since most days of a file have the same fields.
    """
    pairs: list[tuple[str, str]] = []
    for measure in sorted(MEASURES):
        of_measure = [name for name in names if name.startswith(f"{measure}_")]
        pairs += pairwise(sorted(of_measure, key=_level_of))
    for name in names:
        var = name.replace("es_", "var_", 1)
        if name.startswith("es_") and var in names:
            pairs.append((var, name))
    return pairs


def _level_of(name: str) -> float:
    """Return the level in percent of a field such as "var_99"."""
    return float(name.partition("_")[2])


def check_order(
    row: int, day: Values, sent: Mapping[str, float], faults: Faults
) -> None:
    """Add a fault wherever a day's risk falls as the level rises, or ES is below VaR.

    `day` is the whole day, with what was stored before. `sent` is this row as the bank
    wrote it.
    """
    for lower, higher in _orderings(tuple(day)):
        if day[higher] < day[lower]:
            if lower.startswith("var_") and higher.startswith("es_"):
                rule = "ES is below the VaR of its own level"
            else:
                rule = "Risk falls as the level rises"
            message = (
                f"{rule}: {higher} is {day[higher]:.10g} and "
                f"{lower} is {day[lower]:.10g}."
            )
            remedy = "Check that the columns are not swapped or mislabelled."
            name = higher if higher in sent else lower
            faults.add(row, name, sent.get(name), message, remedy)


def check_levels(
    name: str, fields: Iterable[str], limits: Limits, faults: Faults
) -> bool:
    """Return whether a portfolio's fields have few enough levels, or add a fault."""
    risks = filter(None, map(split_field, set(fields)))
    measures = [measure for measure, _level in risks]
    most = max(map(measures.count, MEASURES))
    if most <= limits.max_levels:
        return True
    message = (
        f"{shown(name)!r} would have {most} levels; "
        f"the limit is {limits.max_levels} (TAILWATCH_MAX_LEVELS)."
    )
    faults.add(None, None, None, message, "Send fewer confidence levels.")
    return False
