"""Locks portfolios of several banks, without making one bank wait for another."""

from collections.abc import Sequence

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.records.portfolios import locked
from app.storage.tables.portfolios import Portfolio


def lock_across_banks(
    session: Session, query: Select[Portfolio]
) -> Sequence[Portfolio]:
    """Lock and return the query's portfolios, as they are once they are locked.

    While it waits for one bank's portfolios, it holds none of another's. It must take
    the first locks on portfolios in its transaction.
    """
    connection = session.connection()
    listed = query.with_only_columns(Portfolio.number, Portfolio.bank)
    banks = dict(connection.execute(listed).all())
    wanted = select(Portfolio).where(Portfolio.number.in_(banks))
    if len(set(banks.values())) > 1:
        connection.exec_driver_sql("SAVEPOINT across_banks")
        busy = _lock_those_that_are_free(session, banks)
        while busy:
            # This lets go of every lock that was taken since the savepoint.
            connection.exec_driver_sql("ROLLBACK TO SAVEPOINT across_banks")
            of_busy_bank = locked(wanted.filter_by(bank=banks[min(busy)]))
            connection.execute(of_busy_bank.with_only_columns(Portfolio.number)).all()
            busy = _lock_those_that_are_free(session, banks)
        connection.exec_driver_sql("RELEASE SAVEPOINT across_banks")
    fresh = locked(wanted).execution_options(populate_existing=True)
    return session.scalars(fresh).all()


def _lock_those_that_are_free(session: Session, banks: dict[int, str]) -> set[int]:
    """Lock the numbered portfolios without waiting, and return those that are busy."""
    numbers = select(Portfolio.number).where(Portfolio.number.in_(banks))
    free = numbers.with_for_update(key_share=True, skip_locked=True)
    return banks.keys() - set(session.connection().scalars(free))
