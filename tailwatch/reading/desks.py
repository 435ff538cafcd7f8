"""Finds the portfolios in a table where each has columns of its own.

A label is a desk if it stands beside both a P&L and a forecast, as in "FX P&L" and
"FX VaR 99". Labels are compared in lower case.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from tailwatch.reading.evidence import looks_like_pnl, size_of
from tailwatch.reading.grid import Column, meanings_of
from tailwatch.reading.names import Family, Meaning, Rank, labelled, stated_units

# A VaR is at least so many times larger than an expected return would suggest.
_LEAST_RISK_PER_MEAN = 5


class _DeskFigure(NamedTuple):
    """A column's name, read as a desk beside a figure."""

    desk: str
    meaning: Meaning


def split_by_desk(columns: Sequence[Column]) -> None:
    """Give each column whose name holds a desk that owner, and its figure's meaning."""
    free = [column for column in columns if column.header and not column.given]
    if all(map(_is_plainly_named, free)):
        return
    owned = [column for column in columns if column.given and column.owner]
    desks = _desks(free, owned)

    figures = {}
    for column in free:
        for label, meaning in labelled(column.header):
            if label.casefold() in desks:
                figures[column] = _DeskFigure(desks[label.casefold()], meaning)
                break
    figures = _without_mean_forecasts(figures, columns)
    if not owned and _is_one_portfolio(columns, figures):
        return
    for column, figure in figures.items():
        column.owner = figure.desk
        column.meaning = figure.meaning


def owners_of(columns: Iterable[Column]) -> set[str]:
    """Return the portfolios that own any of the columns, in lower case."""
    return {column.owner.casefold() for column in columns if column.owner}


def owners_in_header(column: Column, owners: Collection[str]) -> set[str]:
    """Return those of the lower-case `owners` that the column's header mentions."""
    header = column.header.casefold()
    return {owner for owner in owners if owner in header}


def _is_plainly_named(column: Column) -> bool:
    """Return whether the column's name has no word to spare that could be a desk."""
    meaning = column.meaning
    return meaning is not None and meaning.rank == Rank.PLAIN and not meaning.units


def _desks(free: Sequence[Column], owned: Sequence[Column]) -> dict[str, str]:
    """Return the spelling of each label that is a desk, by the label in lower case.

    `owned` are the columns that the sender gave a portfolio, whose spelling wins.
    """
    families = defaultdict(set)
    spellings: dict[str, str] = {}
    for column in free:
        for label, meaning in labelled(column.header):
            families[label.casefold()].add(meaning.family)
            spellings.setdefault(label.casefold(), label)
    for column in owned:
        if column.owner and column.meaning:
            families[column.owner.casefold()].add(column.meaning.family)
            spellings[column.owner.casefold()] = column.owner
    return {
        label: spellings[label]
        for label, beside in families.items()
        if Family.PNL in beside and beside & {Family.RISK, Family.PIT}
    }


def _without_mean_forecasts(
    figures: Mapping[Column, _DeskFigure], columns: Sequence[Column]
) -> dict[Column, _DeskFigure]:
    """Return the figures, without the labels whose "P&L" is a model's expected return.

    Such a column, as in "return_fitted" beside "var_fitted", is far too small for its
    VaR, and the real P&L stands elsewhere in the table.
    """
    false_desks = set()
    for column, figure in figures.items():
        if figure.meaning.family != Family.PNL or figure.meaning.rank != Rank.LOOSE:
            continue
        size = size_of(column, Family.PNL) or 0.0
        risk_sizes = [
            size_of(other, Family.RISK) or 0.0
            for other, beside in figures.items()
            if beside.desk == figure.desk and beside.meaning.family == Family.RISK
        ]
        if risk_sizes and size * _LEAST_RISK_PER_MEAN < min(risk_sizes):
            false_desks.add(figure.desk)
    others = (column for column in columns if column not in figures)
    if not (false_desks and any(map(looks_like_pnl, others))):
        return dict(figures)
    return {
        column: figure
        for column, figure in figures.items()
        if figure.desk not in false_desks
    }


def _is_one_portfolio(
    columns: Sequence[Column], figures: Mapping[Column, _DeskFigure]
) -> bool:
    """Return whether the table is better read without taking the labels for desks."""
    has_unlabelled_pnl = any(
        meaning.family == Family.PNL and meaning.rank < Rank.LOOSE
        for column, meaning in meanings_of(columns).items()
        if not column.owner and column not in figures
    )
    labels = {figure.desk.casefold() for figure in figures.values()}
    is_readable_as_it_is = len(labels) == 1 and all(
        column.meaning for column in figures
    )
    labels_are_units = all(map(stated_units, labels))
    return has_unlabelled_pnl or is_readable_as_it_is or labels_are_units
