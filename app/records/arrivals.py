"""Reads when a portfolio's first file came, and when each of its losses did."""

from collections.abc import Mapping
from datetime import date, datetime

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.storage.tables.observations import Day, Revision
from app.storage.tables.portfolios import Portfolio
from tailwatch.days.fields import Values
from tailwatch.verdicts.amendments import Amendments
from tailwatch.verdicts.arrivals import needs_notice

_VERSIONS = (
    select(Day.date, Day.values, Revision.at)
    .join(
        Revision,
        (Revision.portfolio == Day.portfolio) & (Revision.revision == Day.revision),
    )
    .where(Day.portfolio == bindparam("portfolio"))
    .where(Day.date.in_(bindparam("dates", expanding=True)))
    .order_by(Day.date, Day.revision)
)
DATES_AT_ONCE = 10_000  # well below either database's limit on parameters


def load_loss_arrivals(
    session: Session,
    portfolio: Portfolio,
    values: Mapping[date, Values],
    amendments: Amendments,
) -> dict[date, datetime]:
    """Return when each loss above the 99% VaR was first shown, even a removed one.

    A day that was sent without its loss gave no notice until it was restated.
    """
    with_loss = {day for day, figures in values.items() if needs_notice(figures)}
    dates = sorted(with_loss | {loss.day for loss in amendments.removed})
    arrivals: dict[date, datetime] = {}
    for start in range(0, len(dates), DATES_AT_ONCE):
        some = dates[start : start + DATES_AT_ONCE]
        wanted = {"portfolio": portfolio.number, "dates": some}
        for day, figures, at in session.connection().execute(_VERSIONS, wanted):
            if needs_notice(figures):
                arrivals.setdefault(day, at)
    return arrivals
