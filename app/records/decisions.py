"""The decisions that reach many portfolios: the policy, rulings and calendars.

Such a decision locks no portfolio. It posts a notice, and every verdict that the
notice reaches is stale until its portfolio has followed it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

from sqlalchemy import ColumnElement, bindparam, func, insert, or_, select, true, tuple_
from sqlalchemy.orm import Session

from app.storage.database import lock
from app.storage.tables.decisions import CalendarChanges as CalendarRow
from app.storage.tables.decisions import Notice, RangeRuling
from app.storage.tables.policy import PolicyVersion
from app.storage.tables.portfolios import Portfolio
from tailwatch.days.calendars import CalendarChanges
from tailwatch.schemas.discretion import AppliedRuling
from tailwatch.schemas.policy import Policy

# Some portfolios: for each bank their names, or None for all that it has or adds.
Covered = Mapping[str, Sequence[str] | None]

# A condition on a notice and a portfolio.
IS_UNFOLLOWED = (
    (Notice.number > Portfolio.followed_notice)
    & (Notice.bank.is_(None) | (Notice.bank == Portfolio.bank))
    & (Notice.portfolio.is_(None) | (Notice.portfolio == Portfolio.id))
)
# Every list looks through the notices, so a decision on more of a bank's portfolios
# than this posts one for the whole bank.
MOST_NAMED = 20

_NEWEST_NOTICE = select(func.coalesce(func.max(Notice.number), 0)).scalar_subquery()
_NEWEST = (
    select(_NEWEST_NOTICE, PolicyVersion.version, PolicyVersion.terms)
    .order_by(PolicyVersion.version.desc())
    .limit(1)
)
_RULINGS = (
    select(RangeRuling)
    .where(RangeRuling.undone_at.is_(None))
    .order_by(RangeRuling.number)
)
_CALENDARS = select(CalendarRow.calendar, CalendarRow.days)
_UNFOLLOWED = select(Notice.since).where(
    Portfolio.number == bindparam("portfolio"), IS_UNFOLLOWED
)


@dataclass(frozen=True)
class WideDecisions:
    """The policy, the rulings and the changes to calendars, as they stand."""

    newest_notice: int  # these decisions include all that it and earlier ones announce
    policy: Policy
    rulings: Sequence[RangeRuling]
    calendar_changes: CalendarChanges

    def rulings_for(self, portfolio: Portfolio) -> list[AppliedRuling]:
        """Return the rulings over a range of dates that cover this portfolio."""
        return [
            AppliedRuling.model_validate(ruling)
            for ruling in self.rulings
            if ruling.covers(portfolio.bank, portfolio.id)
        ]


def wide_decisions(session: Session) -> WideDecisions:
    """Return the decisions in force, which a session reads once."""
    if WideDecisions not in session.info:
        # The notice is read first. A decision that commits meanwhile then has a newer
        # one, so whatever this session plans is planned again.
        connection = session.connection()
        newest_notice, version, terms = connection.execute(_NEWEST).one()
        session.info[WideDecisions] = WideDecisions(
            newest_notice,
            Policy(version=version, **terms),
            session.scalars(_RULINGS).all(),
            dict(connection.execute(_CALENDARS).all()),
        )
    decisions: WideDecisions = session.info[WideDecisions]
    return decisions


def lock_decisions(session: Session) -> None:
    """Make wide decisions take turns, so that their notices commit in order."""
    lock(session, "wide decisions")


def post_notice(
    session: Session,
    since: date | None,
    covered: Covered | None = None,
    policy_version: int | None = None,
) -> None:
    """Make stale the periods that end on or after `since`, or else the open ones.

    Without `covered`, the notice reaches every bank. The caller holds `lock_decisions`.
    """
    reached: list[tuple[str | None, str | None]] = [(None, None)]
    if covered is not None:
        reached = []
        for bank, names in _widened(covered).items():
            if names is None:
                reached.append((bank, None))
            else:
                reached += [(bank, name) for name in names]
    notice = {"since": since, "policy_version": policy_version}
    rows = [{**notice, "bank": bank, "portfolio": name} for bank, name in reached]
    session.connection().execute(insert(Notice), rows)


def _widened(covered: Covered) -> Covered:
    """Return the portfolios that a notice names: a whole bank in place of many."""
    return {
        bank: names if names and len(names) <= MOST_NAMED else None
        for bank, names in covered.items()
    }


def is_covered(covered: Covered | None) -> ColumnElement[bool]:
    """Return the SQL condition for these portfolios. None means every bank's."""
    if covered is None:
        return true()
    whole_banks = []
    named = []
    for bank, names in covered.items():
        if names is None:
            whole_banks.append(bank)
        else:
            named += [(bank, name) for name in names]
    is_named = tuple_(Portfolio.bank, Portfolio.id).in_(named)
    return or_(Portfolio.bank.in_(whole_banks), is_named)


def reached_by(covered: Covered | None) -> ColumnElement[bool]:
    """Return the SQL condition for all that a notice to these portfolios reaches."""
    return is_covered(covered and _widened(covered))


def unfollowed_notices(session: Session, portfolio: Portfolio) -> list[date | None]:
    """Return the `since` of each notice that the portfolio has yet to follow."""
    if portfolio.followed_notice >= wide_decisions(session).newest_notice:
        return []
    own = {"portfolio": portfolio.number}
    return list(session.connection().scalars(_UNFOLLOWED, own))
