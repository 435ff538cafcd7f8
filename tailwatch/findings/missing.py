"""Names whatever made days count as missing, and what was taken out of the record."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from backtests.series import Flags, present
from tailwatch.days.calendars import WEEKDAYS, business_days, coverage
from tailwatch.days.columns import Days
from tailwatch.findings.dates import empty_rows, explaining, fitting_calendar
from tailwatch.findings.signs import Context, Sign, run_lengths
from tailwatch.wording.display import counted

LONG_GAP = 15  # business days; longer than any market's holidays


def _past_due(days: Days, context: Context) -> Flags:
    return days.between(context.past_due_from or date.max, date.max)


def _has_begun(days: Days, name: str) -> Flags:
    return np.logical_or.accumulate(present(days.column(name)))


def removed(days: Days, context: Context) -> Iterator[Sign]:
    if context.removed:
        yield Sign(
            "removed_exceptions",
            np.ones(len(days), dtype=bool),
            "A restatement or withdrawal took out "
            f"{counted(len(context.removed), 'loss', 'losses')} above VaR",
            "They stay in the register until a supervisor acknowledges them.",
            hides=True,
            dates=context.removed,
        )


def past_due(days: Days, context: Context) -> Iterator[Sign]:
    yield Sign(
        "past_due",
        _past_due(days, context),
        "Days were not sent within the portfolio's due_within, so they are missing",
        "Send them. If the desk has stopped trading, a supervisor closes it.",
        hides=not context.missing_counts,
    )


def long_gaps(days: Days, context: Context) -> Iterator[Sign]:
    """One row with a mistyped year makes every day between it and the others owed."""
    unfiled = ~days.filed & ~_past_due(days, context)
    lengths = run_lengths(np.diff(unfiled, prepend=False))
    long = unfiled & (
        (lengths >= LONG_GAP)
        | (np.logical_and.accumulate(unfiled) & bool(context.first_row))
    )
    if (unfiled & (lengths >= LONG_GAP)).any() and context.counted_series:
        start = int(long.argmax())
        cause = (
            f"the row of {days.dates[start - 1]}"
            if start
            else f"the portfolio's first row, of {context.first_row}"
        )
        yield Sign(
            "long_gap",
            long,
            f"Days are owed because of {cause}, and have no row",
            "If that date is a slip, withdraw it. If the desk did not exist yet, a supervisor sets `opened`.",
        )


def gaps(days: Days, context: Context) -> Iterator[Sign]:
    """Name the days without a row, the empty rows, and the holes in each series."""
    if not (days.columns or context.counted_series):
        return
    unsent = ~days.filed & ~_past_due(days, context)
    empty = days.filed & empty_rows(days) & bool(days.columns)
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
    remedy = f"They fit the holidays of {fit}. Set the calendar to {fit}, and those no longer count."
    yield Sign(
        "missing_values",
        missing,
        f"There are gaps: {'; '.join(causes)}",
        "" if fit in (None, WEEKDAYS) else remedy,
        hides=not context.missing_counts and fit is None,
    )


def without_calendar(days: Days, context: Context) -> Iterator[Sign]:
    """A weekday with no row is a doubt unless some calendar has a holiday on every one."""
    if context.calendar is not None or not days.filed.any():
        return
    usual = business_days(None, days.first, days.last)
    skipped = np.diff(np.searchsorted(usual, days.dates), prepend=0) - 1
    many = skipped[skipped > 0].sum() > max(10, 0.1 * len(usual))
    yield Sign(
        "gap",
        skipped >= (1 if many else 3),
        "There is a gap of missing weekdays just before",
        hides=True,
    )
    absent = np.setdiff1d(usual, days.dates)
    if len(absent) and not context.on_receipt:
        recent = days.dates[
            days.dates >= absent[-1] - np.timedelta64(timedelta(days=400))
        ]
        fit = None if many else explaining(absent[absent >= recent[0]], recent, 0)
        yield Sign(
            "no_calendar",
            skipped >= 1,
            "Without a calendar, nothing shows that a day was left out, and some weekdays have no row",
            f"They are all holidays of {fit}, which a supervisor can set."
            if fit
            else "A supervisor sets the calendar.",
            hides=fit is None,
            dates=absent.tolist(),
        )


def late_series(days: Days, context: Context) -> Iterator[Sign]:
    """A counted series that starts after the others do turns the days before it into exceptions."""
    for name in context.counted_series if context.missing_counts else ():
        sent = present(days.column(name))
        start = f"before {days.dates[sent][0]}" if sent.any() else "in this window"
        yield Sign(
            "late_series",
            context.table.lacks(name) & ~_has_begun(days, name) & ~empty_rows(days),
            f"{name} has no value {start}, and each day without it counts as an exception",
            "Send it for those days too, or withdraw it if it was a slip. If they are only a "
            "model's warm-up, "
            "leave their rows out of the file. A supervisor can say when it is owed, in `series`.",
        )


def uncovered(days: Days, context: Context) -> Iterator[Sign]:
    first, last = context.uncovered or (
        coverage(context.calendar) if context.on_receipt else (date.min, date.max)
    )
    edge = f"starts in {first.year}" if days.first < first else f"ends in {last.year}"
    yield Sign(
        "calendar_not_covered",
        (days.dates < np.datetime64(first)) | (days.dates > np.datetime64(last)),
        f"The calendar {context.calendar} {edge}, so outside it no day counts as missing",
        "A supervisor can set one that covers these days, such as the country's.",
        hides=True,
    )
