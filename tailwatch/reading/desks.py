"""Finds the portfolios in a table where each has columns of its own.

A label is a desk if it stands beside both a P&L and a forecast, as in "FX P&L" and
"FX VaR 99". Labels are compared in lower case.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from tailwatch.reading.grid import Column, meanings_of
from tailwatch.reading.names import Family, Meaning, Rank, labelled, stated_units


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
