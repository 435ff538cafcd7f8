"""Makes the derived tables hold what `derive` gives, by writing the difference."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from sqlalchemy import Executable, bindparam, delete, insert, select, update
from sqlalchemy.orm import Session

from app.derived.news import announce
from app.derived.rows import DerivedRows, Row, derive
from app.derived.sources import load_sources
from app.derived.verdict_columns import update_current, wrong_columns
from app.storage.base import Base
from app.storage.tables.derived import CaseRow, DerivedRow, Summary, WorkItemRow
from app.storage.tables.portfolios import Portfolio
from tailwatch.verdicts.record import PortfolioRecord

Table = type[DerivedRow]


@dataclass(frozen=True)
class Difference:
    """A row that is wrong, lacking (`stored` is None) or surplus (`right` is None)."""

    table: Table
    key: Row
    stored: Row | None
    right: Row | None


def refresh(session: Session, portfolio: Portfolio, record: PortfolioRecord) -> None:
    """Bring a locked portfolio's derived rows up to date, and announce what is new."""
    stored = stored_rows(session, portfolio)
    right = derive(load_sources(session, portfolio, record))
    write(session, portfolio, list(differences(stored, right)))
    corrected = right.corrected_periods
    affected = corrected | stored.corrected_periods
    if affected:
        for period, columns in wrong_columns(session, portfolio, corrected, affected):
            update_current(session, portfolio, period, columns)
    announce(session, portfolio, record, stored, right)


def stored_rows(session: Session, portfolio: Portfolio) -> DerivedRows:
    """Load the derived rows that are stored for a portfolio."""

    def rows_of(table: Table) -> list[Row]:
        found = session.connection().execute(_select(table), {"of": portfolio.number})
        return [dict(row) for row in found.mappings()]

    return DerivedRows(rows_of(Summary), rows_of(CaseRow), rows_of(WorkItemRow))


def differences(stored: DerivedRows, right: DerivedRows) -> Iterator[Difference]:
    """Yield each row that is lacking, wrong or surplus among the stored ones."""
    for table, right_rows in right.by_table().items():
        names = _key_names(table)
        old = _by_key(stored.by_table()[table], names)
        new = _by_key(right_rows, names)
        for key in old | new:
            if old.get(key) != new.get(key):
                named_key = dict(zip(names, key, strict=True))
                yield Difference(table, named_key, old.get(key), new.get(key))


def write(session: Session, portfolio: Portfolio, found: Sequence[Difference]) -> None:
    """Insert, update and delete a portfolio's rows so that these differences go."""
    batches: dict[Executable, list[Row]] = {}
    for difference in found:
        add, change, remove = _statements(difference.table)
        which = {f"key_{name}": value for name, value in difference.key.items()}
        which["of"] = portfolio.number
        if difference.right is None:
            batches.setdefault(remove, []).append(which)
        elif difference.stored is None:
            row = difference.right | {"portfolio": portfolio.number}
            batches.setdefault(add, []).append(row)
        else:
            batches.setdefault(change, []).append(difference.right | which)
    for statement, rows in batches.items():
        session.connection().execute(statement, rows)


def _by_key(rows: Sequence[Row], names: Sequence[str]) -> dict[tuple[Any, ...], Row]:
    """Return the rows under their values in the columns `names`."""
    return {tuple(row[name] for name in names): row for row in rows}


def _key_names(table: Table) -> list[str]:
    """Return the columns that tell one portfolio's rows apart."""
    key = Base.metadata.tables[table.__tablename__].primary_key
    return [column.name for column in key if column.name != "portfolio"]


@cache
def _select(table: Table) -> Executable:
    """Return a query for a table's rows of the portfolio in the parameter `of`."""
    columns = [column for column in table.__table__.c if column.name != "portfolio"]
    return select(*columns).where(table.portfolio == bindparam("of"))


@cache
def _statements(table: Table) -> tuple[Executable, Executable, Executable]:
    """Return the statements that add, change and remove a row."""
    one_row = [table.portfolio == bindparam("of")]
    for name in _key_names(table):
        one_row.append(table.__table__.c[name] == bindparam(f"key_{name}"))
    return insert(table), update(table).where(*one_row), delete(table).where(*one_row)
