"""What looks like a slip in one filing, beside what the portfolio held before. These go on the receipt."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date

import numpy as np

from backtests.series import present
from tailwatch.days.columns import Days
from tailwatch.days.fields import COUNTED_FIELDS
from tailwatch.days.portfolio import PortfolioState
from tailwatch.findings.missing import LONG_GAP
from tailwatch.findings.signs import main_var
from tailwatch.rulebooks import RULEBOOKS
from tailwatch.schemas.findings import DATES_SHOWN, Finding

Slip = tuple[str, str, list[date]]  # a code, a message and its days
UNDO = "If it is a slip, withdraw this submission."


def slips(
    before: PortfolioState, after: PortfolioState, sent: Days, changed: Collection[date]
) -> list[Finding]:
    """`sent` holds the changed days, and some before them."""
    found = (
        *_gaps(before, sent, changed),
        *_series(before, after, sent),
        *_var_jumps(sent, changed),
        *_outside_life(after, changed),
    )
    return [
        Finding(
            code=code,
            portfolio=after.id,
            message=message,
            days=len(dates),
            dates=dates[:DATES_SHOWN],
        )
        for code, message, dates in found
    ]


def _gaps(
    before: PortfolioState, sent: Days, changed: Collection[date]
) -> Iterator[Slip]:
    later = (
        [before.first_date]
        if before.first_date and before.first_date > sent.last
        else []
    )
    dates = np.append(sent.dates, np.array(later, dtype="datetime64[D]"))
    between = np.busday_count(dates[:-1], dates[1:]) - 1
    stored = before.first_date or date.max, before.last_date or date.min
    for place in np.flatnonzero(between >= LONG_GAP)[:3]:
        ends = dates[place : place + 2].tolist()
        if new := [
            day for day in ends if day in changed and not stored[0] <= day <= stored[1]
        ]:
            gap = f"{between[place]:,} weekdays with no row, between {ends[0]} and {ends[1]}"
            yield (
                "opens_gap",
                f"This file opens a gap of {gap}. Check the dates. {UNDO}",
                new,
            )


def _series(
    before: PortfolioState, after: PortfolioState, sent: Days
) -> Iterator[Slip]:
    """A counted series is owed from then on, and one that starts late turns earlier days into exceptions."""
    starts = after.first_reported
    rulebook = after.rulebook_on(sent.last)
    for name in sorted(
        (starts.keys() - before.first_reported.keys() - after.series.keys())
        & sent.columns.keys()
    ):
        dates = sent.dates[present(sent.columns[name])].tolist()
        is_late = starts[name] > min(starts.values())
        if (
            name in COUNTED_FIELDS
            and is_late
            and RULEBOOKS[rulebook].missing_is_exception
        ):
            message = (
                f"{name} starts on {starts[name]}, after the portfolio's first day. Under "
                f"{rulebook}, each "
                f"day of a window without it is an exception. Send it for the earlier days too. {UNDO}"
            )
            yield "late_series", message, dates
        elif len(dates) == 1 and (len(sent) >= 10 or before.revision >= 10):
            yield (
                "lone_series",
                f"{name} has been sent for {dates[0]} alone. {UNDO}",
                dates,
            )


def _var_jumps(sent: Days, changed: Collection[date]) -> Iterator[Slip]:
    """A move that passed VaR the day before would explain it."""
    if main := main_var(sent):
        var, move = main[1], np.abs(sent.column(sent.main_pnl()))
        jumps = (var[:-1] > 0) & (var[1:] >= 3 * var[:-1]) & ~(move[:-1] > var[:-1])
        if dates := [day for day in sent.dates[1:][jumps].tolist() if day in changed]:
            more = f" and on {len(dates) - 1} more days" * (len(dates) > 1)
            yield (
                "var_jump",
                f"VaR triples overnight on {dates[0]}{more}. Check the desk and the units. {UNDO}",
                dates,
            )


def _outside_life(
    portfolio: PortfolioState, changed: Collection[date]
) -> Iterator[Slip]:
    opened, closed = portfolio.life
    if (portfolio.opened or portfolio.closed) and (
        dates := sorted(d for d in changed if not opened <= d <= closed)
    ):
        edge = f"opened on {opened}" if dates[0] < opened else f"closed on {closed}"
        yield (
            "outside_life",
            f"The portfolio {edge}. Days outside its life are stored, and not counted.",
            dates,
        )


def _likeness(name: str) -> str:
    plain = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_\-\u00ad\u200b-\u200f\u2060\ufeff]+", "", plain)


def lookalikes(new: Iterable[str], names: Iterable[str]) -> dict[str, str]:
    """For each new name, another that differs from it only in case, spacing or Unicode form."""
    alike: dict[str, list[str]] = {}
    for name in names:
        alike.setdefault(_likeness(name), []).append(name)
    return {
        name: other
        for name in new
        for other in alike.get(_likeness(name), ())[:2]
        if other != name
    }


def name_findings(alike: Mapping[str, str]) -> list[Finding]:
    return [
        Finding(
            code="similar_name",
            portfolio=name,
            message=(
                f"The name {name!r} differs from the portfolio {other!r} only in case, spacing or "
                "Unicode form."
            ),
        )
        for name, other in list(alike.items())[:100]
    ]
