"""The columns of a current verdict that lists filter and sort by."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

from sqlalchemy import ColumnElement, bindparam, select, update
from sqlalchemy.orm import Session

from app.derived.rows import Row
from app.derived.served import with_correction
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from app.storage.tables.verdicts import CurrentVerdict
from backtests import Flaw
from tailwatch.schemas.verdicts import Verdict

_OWN = CurrentVerdict.portfolio == bindparam("of")
_SHOWN = (
    select(CurrentVerdict.__table__, Run.verdict)
    .outerjoin(Run, Run.number == CurrentVerdict.shown)
    .where(_OWN)
)
# Give it the portfolio as `of`, the period as `named`, and the columns to set.
UPDATE_CURRENT = update(CurrentVerdict).where(
    _OWN, CurrentVerdict.period == bindparam("named")
)


def verdict_columns(verdict: Verdict | None, is_corrected: bool) -> Row:
    """Return the columns for a shown verdict, or for a period that has none yet."""
    if verdict is None:
        return {"corrected": is_corrected}
    verdict = with_correction(verdict, is_corrected)
    regulatory = verdict.regulatory
    return {
        "corrected": is_corrected,
        "doubted": bool(verdict.doubts),
        "light": verdict.light,
        "eligibility": regulatory.eligibility and regulatory.eligibility.status,
        "alarm": verdict.watch and verdict.watch.alarm,
        "severity": verdict.severity,
        "regulatory": regulatory.light,
        "statistical": verdict.statistical.light,
        "days": regulatory.days or verdict.days,
        "exceptions": regulatory.exceptions,
        "indicated_multiplier": regulatory.multiplier,
        "p_value": verdict.statistical.p_value,
        "challenger": verdict.challenger_of is not None,
        "size": verdict.size,
        "flaws": _between_commas(verdict.statistical.flaws),
        "capital": verdict.capital and verdict.capital.requirement,
    }


def has_flaw(flaw: Flaw) -> ColumnElement[bool]:
    """Return the condition that a current verdict names this flaw, first or not."""
    return CurrentVerdict.flaws.contains(_between_commas([flaw]), autoescape=True)


def _between_commas(flaws: Sequence[Flaw]) -> str:
    """Return the flaws with a comma on both sides, since one name may end another."""
    return ",".join(["", *flaws, ""])


def wrong_columns(
    session: Session,
    portfolio: Portfolio,
    corrected_periods: Collection[str],
    among: Collection[str] | None = None,
) -> Iterator[tuple[str, Row]]:
    """Yield each period whose columns are wrong, with the right values of those."""
    query = _SHOWN
    if among is not None:
        query = query.where(CurrentVerdict.period.in_(among))
    for row in session.connection().execute(query, {"of": portfolio.number}).all():
        verdict = row.verdict and Verdict.model_validate(row.verdict)
        columns = verdict_columns(verdict, row.period in corrected_periods)
        wrong = {
            name: value
            for name, value in columns.items()
            if getattr(row, name) != value
        }
        if wrong:
            yield row.period, wrong


def update_current(
    session: Session, portfolio: Portfolio, period: str, columns: dict[str, Any]
) -> None:
    """Set these columns in the `CurrentVerdict` row of a portfolio's period."""
    which = {"of": portfolio.number, "named": period}
    session.connection().execute(UPDATE_CURRENT, which | columns)
