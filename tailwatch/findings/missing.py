"""Names whatever made days count as missing, and what was taken out of the record."""

from collections.abc import Iterator

import numpy as np

from backtests.series import Flags, present
from tailwatch.days.calendars import WEEKDAYS, business_days, coverage
from tailwatch.days.columns import Days
from tailwatch.findings.dates import (
    FITTED_SPAN,
    calendar_closed_on,
    empty_rows,
    fitting_calendar,
)
from tailwatch.findings.drafts import Context, DraftFinding, run_lengths
from tailwatch.wording.display import counted

LONG_GAP = 15  # business days; longer than any market's holidays
# Without a calendar, a shorter run of weekdays with no row may be a holiday.
SHORTEST_GAP = 3


def _is_past_due(days: Days, context: Context) -> Flags:
    """Flag the days that are missing because they were not sent in time."""
    if context.past_due_from is None:
        return np.zeros(len(days), dtype=bool)
    return days.dates >= np.datetime64(context.past_due_from)


def _has_begun(days: Days, name: str) -> Flags:
    """Flag the days from a series' first value on."""
    return np.logical_or.accumulate(present(days.column(name)))


def removed(days: Days, context: Context) -> Iterator[DraftFinding]:
    """Name the losses above VaR that a correction took out."""
    if not context.removed:
        return
    losses = counted(len(context.removed), "loss", "losses")
    yield DraftFinding(
        "removed_exceptions",
        np.ones(len(days), dtype=bool),
        f"A restatement or withdrawal took out {losses} above VaR",
        "They stay in the register until a supervisor acknowledges them.",
        hides=True,
        dates=context.removed,
    )


def past_due(days: Days, context: Context) -> Iterator[DraftFinding]:
    """Name the days that were not sent in time."""
    yield DraftFinding(
        "past_due",
        _is_past_due(days, context),
        "Days were not sent within the portfolio's due_within, so they are missing",
        "Send them. If the desk has stopped trading, a supervisor closes it.",
        hides=not context.missing_counts,
    )


def long_gaps(days: Days, context: Context) -> Iterator[DraftFinding]:
    """Find long runs of days with no row, and name the row that makes them owed.

    One row with a mistyped year makes every day between it and the others owed.
    """
    unfiled = ~days.filed & ~_is_past_due(days, context)
    lengths = run_lengths(np.diff(unfiled, prepend=False))
    in_long_gap = unfiled & (lengths >= LONG_GAP)
    if not (in_long_gap.any() and context.counted_series):
        return
    if context.first_row:
        # The days start inside a gap, so its length here does not matter.
        in_long_gap |= np.logical_and.accumulate(unfiled)
    start = int(in_long_gap.argmax())
    if start:
        cause = f"the row of {days.dates[start - 1]}"
    else:
        cause = f"the portfolio's first row, of {context.first_row}"
    yield DraftFinding(
        "long_gap",
        in_long_gap,
        f"Days are owed because of {cause}, and have no row",
        "If that date is a slip, withdraw it. If the desk did not exist yet, a "
        "supervisor sets `opened`.",
    )


def gaps(days: Days, context: Context) -> Iterator[DraftFinding]:
    """Name the days without a row, the empty rows, and the holes in each series."""
    if not (days.columns or context.counted_series):
        return
    unsent = ~days.filed & ~_is_past_due(days, context)
    empty = np.zeros(len(days), dtype=bool)
    if days.columns:
        empty = days.filed & empty_rows(days)
    holes = {
        name: days.filed & context.table.lacks(name) & _has_begun(days, name)
        for name in days.columns
    }
    missing = np.any([unsent, empty, *holes.values()], axis=0)
    if not missing.any():
        return
    causes = []
    if unsent.any():
        causes.append(f"business days of the calendar {context.calendar} have no row")
    if empty.any():
        causes.append("rows are empty")
    names = [name for name, where in holes.items() if (where & ~empty).any()]
    if names:
        causes.append(f"values of {', '.join(names)} are missing")
    fit = fitting_calendar(days, context.calendar)
    remedy = ""
    if fit not in (None, WEEKDAYS):
        remedy = (
            f"They fit the holidays of {fit}. Set the calendar to {fit}, and those no "
            "longer count."
        )
    yield DraftFinding(
        "missing_values",
        missing,
        f"There are gaps: {'; '.join(causes)}",
        remedy,
        hides=not context.missing_counts and fit is None,
    )


def without_calendar(days: Days, context: Context) -> Iterator[DraftFinding]:
    """Find weekdays with no row, in a portfolio that has no calendar.

    They are a doubt unless some calendar has a holiday on every one of them.
    """
    if context.calendar is not None or not days.filed.any():
        return
    usual = business_days(None, days.first, days.last)
    # For each row, the number of weekdays with no row that come just before it.
    skipped = np.diff(np.searchsorted(usual, days.dates), prepend=0) - 1
    too_many_for_holidays = skipped[skipped > 0].sum() > max(10, 0.1 * len(usual))
    shortest_gap = SHORTEST_GAP
    if too_many_for_holidays:
        shortest_gap = 1
    message = "There is a gap of missing weekdays just before"
    yield DraftFinding("gap", skipped >= shortest_gap, message, hides=True)

    absent = np.setdiff1d(usual, days.dates)
    if not len(absent) or context.on_receipt:
        return
    fit = None
    if not too_many_for_holidays:
        recent = days.dates[days.dates >= absent[-1] - np.timedelta64(FITTED_SPAN)]
        fit = calendar_closed_on(absent[absent >= recent[0]], recent, but_for=0)
    remedy = "A supervisor sets the calendar."
    if fit:
        remedy = f"They are all holidays of {fit}, which a supervisor can set."
    yield DraftFinding(
        "no_calendar",
        skipped >= 1,
        "Without a calendar, nothing shows that a day was left out, and some weekdays "
        "have no row",
        remedy,
        hides=fit is None,
        dates=absent.tolist(),
    )


def late_series(days: Days, context: Context) -> Iterator[DraftFinding]:
    """Find the days that are exceptions because a counted series starts after them."""
    if not context.missing_counts:
        return
    for name in context.counted_series:
        sent = present(days.column(name))
        when = "in this window"
        if sent.any():
            when = f"before {days.dates[sent][0]}"
        yield DraftFinding(
            "late_series",
            context.table.lacks(name) & ~_has_begun(days, name) & ~empty_rows(days),
            f"{name} has no value {when}, and each day without it counts as an "
            "exception",
            "Send it for those days too, or withdraw it if it was a slip. If they are "
            "only a model's warm-up, leave their rows out of the file. A supervisor "
            "can say when it is owed, in `series`.",
        )


def uncovered(days: Days, context: Context) -> Iterator[DraftFinding]:
    """Find the days outside the years for which the calendar knows the holidays."""
    if context.uncovered:
        first, last = context.uncovered
    elif context.on_receipt:
        first, last = coverage(context.calendar)
    else:
        return
    if days.first < first:
        edge = f"starts in {first.year}"
    else:
        edge = f"ends in {last.year}"
    yield DraftFinding(
        "calendar_not_covered",
        ~days.between(first, last),
        f"The calendar {context.calendar} {edge}, so outside it no day counts as "
        "missing",
        "A supervisor can set one that covers these days, such as the country's.",
        hides=True,
    )
