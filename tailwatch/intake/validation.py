"""Checks that hold for every portfolio, whatever its conventions."""

import math
import re
from collections.abc import Iterable, Mapping
from datetime import date
from functools import lru_cache
from itertools import pairwise

from tailwatch.days.clock import latest_today
from tailwatch.days.fields import MEASURES, Values, split_field
from tailwatch.days.periods import EARLIEST
from tailwatch.problems import Invalid, shown
from tailwatch.reading.faults import Faults
from tailwatch.reading.limits import Limits
from tailwatch.reading.records import Record
from tailwatch.remedies import Step
from tailwatch.schemas.base import PATTERN_MEANINGS, PORTFOLIO_ID

# Far beyond any amount of money, and far enough below overflow to be squared and summed.
LARGEST_AMOUNT = 1e30

Filing = dict[date, Record]


def group_by_portfolio(
    records: list[Record], default: str | None, faults: Faults
) -> dict[str, Filing]:
    """Each portfolio's records by date, leaving out those that cannot be placed."""
    if not records:
        faults.raise_any()
        raise Invalid("The submission holds no observations.")
    today = latest_today()
    filings: dict[str, Filing] = {}
    unnamed = 0
    for record in records:
        name, day = record.portfolio or default, record.date
        _check_values(record, 100 if day else 1, faults)
        if day and not EARLIEST <= day <= today:
            when = "in the future" if day > today else "before 1900"
            faults.add(
                record.row,
                "date",
                day,
                f"The date is {when}.",
                "Date each row by the day of its P&L.",
            )
        elif day and name is None:
            unnamed = unnamed or record.row
        elif (
            day
            and name
            and (first := filings.setdefault(name, {}).setdefault(day, record))
            is not record
        ):
            message = f"Row {first.row} has the same portfolio and date."
            faults.add(
                record.row, "date", day, message, "Send each day of a portfolio once."
            )
    if unnamed:
        step = Step(option="portfolio", values=["NAME"])
        faults.add(
            unnamed,
            "portfolio",
            None,
            "No portfolio is named.",
            f"Add a portfolio column, or name it with {step}.",
            step,
        )
    return filings


def _check_values(record: Record, top_pit: float, faults: Faults) -> None:
    """Whether a PIT may run to 100 is for its portfolio to say, if the record gets that far."""
    for name, value in tuple(record.values.items()):
        if not abs(value) <= LARGEST_AMOUNT:
            message = (
                "The value is absurdly large."
                if math.isfinite(value)
                else "The value is not a finite number."
            )
            remedy = "Correct it, or leave it empty if it is missing."
        elif name == "pit" and not 0 <= value <= top_pit:
            message, remedy = "The PIT is outside [0, 1].", "Send it as a probability."
        elif name == "volatility" and value < 0:
            message, remedy = (
                "The volatility is negative.",
                "Send the forecast standard deviation.",
            )
        else:
            continue
        faults.add(record.row, name, value, message, remedy)
        del record.values[name]


def first_row(filing: Filing) -> int:
    return min(record.row for record in filing.values())


def check_name(name: str, filing: Filing, faults: Faults) -> bool:
    if not (
        fit := bool(re.fullmatch(PORTFOLIO_ID, name))
        and not re.search(r"[\ud800-\udfff]", name)
    ):
        message = f"A portfolio's name {PATTERN_MEANINGS[PORTFOLIO_ID]}."
        faults.add(first_row(filing), "portfolio", name, message, "Correct the name.")
    return fit


def unknown_portfolios(
    filings: Mapping[str, Filing], alike: Mapping[str, str], faults: Faults
) -> None:
    names, step = (
        sorted(filings, key=lambda name: first_row(filings[name])),
        Step(option="register", values=["true"]),
    )
    listed = ", ".join(
        repr(shown(name)) for name in names[:40]
    ) + f" or {len(names) - 40:,} more" * (len(names) > 40)
    remedy = f"Check the spelling, or register {'it' if len(names) == 1 else 'them'} with {step}."
    remedy += "".join(
        f" Is {shown(name)!r} meant to be {shown(alike[name])!r}?"
        for name in list(alike)[:5]
    )
    if not "".join(names).isascii():
        remedy += (
            " If a name looks garbled, give the file's encoding, such as windows-1251."
        )
    faults.add(
        first_row(filings[names[0]]),
        "portfolio",
        names[0],
        f"The bank has no portfolio {listed}.",
        remedy,
        step,
    )


@lru_cache(maxsize=1024)
def _orderings(names: tuple[str, ...]) -> list[tuple[str, str]]:
    """Pairs of fields (lower, higher): each measure rises with its level, and ES is at least its VaR."""
    risks = sorted((split, name) for name in names if (split := split_field(name)))
    rising = [
        (a, b) for (left, a), (right, b) in pairwise(risks) if left[0] == right[0]
    ]
    return rising + [
        (var, name)
        for name in names
        if name.startswith("es_") and (var := "var" + name[2:]) in names
    ]


def check_order(
    row: int, day: Values, sent: Mapping[str, float], faults: Faults
) -> None:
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
                row,
                name,
                sent.get(name),
                message,
                "Check that the columns are not swapped or mislabelled.",
            )


def check_levels(
    name: str, fields: Iterable[str], limits: Limits, faults: Faults
) -> bool:
    measures = [split[0] for field in set(fields) if (split := split_field(field))]
    if (most := max(map(measures.count, MEASURES))) > limits.max_levels:
        limit = f"the limit is {limits.max_levels} (TAILWATCH_MAX_LEVELS)"
        message = f"{shown(name)!r} would have {most} levels; {limit}."
        faults.add(None, None, None, message, "Send fewer confidence levels.")
    return most <= limits.max_levels
