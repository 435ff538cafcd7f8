"""Settles which column holds the dates, and what parts the rows of one date."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from tailwatch.problems import shown
from tailwatch.proposals import Answer, Question, Topic, column_setting
from tailwatch.proposing.draft import Draft
from tailwatch.proposing.trials import ROWS_IN_ORDER
from tailwatch.reading.evidence import FEWEST_VALUES, figures_in, holds_dates
from tailwatch.reading.exhibits import Exhibit
from tailwatch.reading.grid import KEY_FIELDS, Column, listed, text_of
from tailwatch.reading.names import squash
from tailwatch.reading.numbers import sample_numbers

_MOST_DATE_COLUMNS = 6
# A day after the P&L's, on which something was done with it.
_AFTERWARDS = re.compile(r"report|settle|load|publish|creat|updat|export|receiv")
_TARGET = re.compile(r"target|predict|forecast|realiz|realis|outcome|next")
# A spreadsheet's serial numbers for the years 1954 to 2064.
_SERIAL_DATES = (20_000, 60_000)


def weigh_layout(exhibit: Exhibit, may_lack_dates: bool, draft: Draft) -> bool:
    """Add the table's dates, or else its splitter. Return whether the draft changed."""
    before = draft.proposal()
    _weigh_dates(exhibit, may_lack_dates, draft)
    if exhibit.splitter and draft.proposal() == before:
        _weigh_splitter(exhibit.splitter, exhibit.columns, draft)
    return draft.proposal() != before


def _weigh_dates(exhibit: Exhibit, may_lack_dates: bool, draft: Draft) -> None:
    named = [column for column in exhibit.columns if column.field == "date"]
    if any(column.given for column in named):
        return
    others = [
        column
        for column in exhibit.columns
        if column.is_unknown and holds_dates(column)
    ]
    dated = (named + others)[:_MOST_DATE_COLUMNS]
    if len(named) == 1:
        _weigh_rival_dates(named[0], others, draft)
    elif dated:
        _choose_among_dates(dated, draft)
    else:
        _weigh_no_dates(exhibit.columns, may_lack_dates, draft)


def _weigh_rival_dates(named: Column, others: Sequence[Column], draft: Draft) -> None:
    """Prefer a forecast's target to a column that is only called "date"."""
    for other in others:
        if _TARGET.search(squash(other.header)) and _is_next_day(other, named):
            draft.name(other, "date", _next_day_reason(named))
            return


def _choose_among_dates(dated: Sequence[Column], draft: Draft) -> None:
    """Choose the column that is a day ahead of another, or else ask."""
    if len({tuple(column.sample) for column in dated}) == 1:
        draft.name(dated[0], "date", "The columns of dates are all the same.")
        return
    varying = [column for column in dated if len(set(column.sample)) > 1]
    if len(varying) == 1:
        draft.name(varying[0], "date", "The other dates never change.")
        return
    ahead = [
        (column, other)
        for column in varying
        for other in varying
        if _is_next_day(column, other)
    ]
    if len({column for column, _ in ahead}) == 1:
        column, other = ahead[0]
        if not _AFTERWARDS.search(squash(column.header)):
            draft.name(column, "date", _next_day_reason(other))
            return
    answers = [
        Answer(
            label=listed([column]),
            meaning=f"The first row is of {shown(text_of(column.sample[0]))}.",
            settings=[column_setting(column.name, "date")],
        )
        for column in varying or dated
        if column.sample
    ]
    if answers:
        text = "Which column holds the day of the P&L?"
        draft.ask(Question(topic=Topic.DATE, text=text, answers=answers))


def _next_day_reason(origin: Column) -> str:
    return (
        f"It is always the day after {listed([origin])}, "
        "so it is the day that the forecast is for."
    )


def _is_next_day(later: Column, earlier: Column) -> bool:
    """Return whether each row's `later` date is the `earlier` date of the next day.

    The rows may run in either direction, and a day may have several of them.
    """
    days = list(dict.fromkeys(zip(earlier.sample, later.sample, strict=True)))
    if not runs_forward(earlier):
        days.reverse()
    links = [day[1] == following[0] for day, following in pairwise(days)]
    return len(days) >= FEWEST_VALUES and sum(links) > 0.8 * len(links)


def runs_forward(column: Column) -> bool:
    """Return whether a column's dates mostly rise.

    In any order of day and month, the digits of successive days mostly rise too.
    """
    keys = [
        [int(digits) for digits in re.findall(r"\d{1,12}", str(cell))]
        for cell in dict.fromkeys(column.sample)
    ]
    rises = [one < other for one, other in pairwise(keys)]
    return 2 * sum(rises) >= len(rises)


def _weigh_no_dates(
    columns: Sequence[Column], may_lack_dates: bool, draft: Draft
) -> None:
    for column in columns:
        if column.is_unknown and _holds_serial_dates(column):
            draft.name(column, "date", "It holds a spreadsheet's numbers for weekdays.")
            return
    if may_lack_dates:
        reason = (
            "The file has no dates. Its rows are taken in order, oldest first, "
            "and the dates that are shown are made up."
        )
        draft.choose(ROWS_IN_ORDER, reason)


def _holds_serial_dates(column: Column) -> bool:
    """Return whether a column counts up by days, and skips weekends."""
    values = sample_numbers(column.sample)
    if values is None or len(values) < 2 * FEWEST_VALUES:
        return False
    lowest, highest = _SERIAL_DATES
    steps = np.abs(np.diff(values))
    return bool(
        ((lowest < values) & (values < highest)).all()
        and np.isin(steps, range(15)).all()
        and (steps == 3).any()
        and (values % 7 > 1).all()
    )


def _weigh_splitter(splitter: Column, columns: Sequence[Column], draft: Draft) -> None:
    """Name the splitter as the portfolio, or as the measure beside a single value."""
    numeric = [
        column
        for column in columns
        if column is not splitter
        and column.field not in KEY_FIELDS
        and figures_in(column) is not None
    ]
    reason = "Each date has one row for each of its values."
    if len(numeric) == 1 and numeric[0].is_unknown:
        draft.name(splitter, "measure", reason)
        draft.name(numeric[0], "value", "It is the only column of numbers.")
        return
    for column in columns:
        if column.field == "portfolio":
            draft.name(column, "ignore", "It does not tell the rows of a date apart.")
    draft.name(splitter, "portfolio", reason)
