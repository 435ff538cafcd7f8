"""Works out what a draft would do to every verdict, and writes nothing.

It asks the same owners as the runs that would follow: `basis_of` says whether a period
gets a new verdict, and the record gives the counts and the multiplier in force.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Row, bindparam, select
from sqlalchemy.orm import Session

from app.decisions.drafts import Draft
from app.derived.served import is_stale
from app.jobs.changes import first_reached
from app.jobs.planning import basis_of
from app.records.decisions import reached_by
from app.records.loading import load_record
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from app.storage.tables.verdicts import CurrentVerdict
from backtests import ENGINE_VERSION
from backtests.result import Light
from tailwatch.days.periods import LATEST, Period, parse_period
from tailwatch.schemas.capital import Capital
from tailwatch.schemas.in_force import InForce
from tailwatch.schemas.policy import Policy
from tailwatch.schemas.previews import PeriodEffect, PeriodOutcome, PortfolioEffect
from tailwatch.verdicts.capital import capital_of
from tailwatch.verdicts.judgement import statistical_light_of
from tailwatch.verdicts.plan import Plan
from tailwatch.verdicts.record import PortfolioRecord, by_end
from tailwatch.verdicts.regulatory import regulatory_light, worse
from tailwatch.verdicts.windows import Window

Outcomes = dict[Period, PeriodOutcome | None]

# Each period's row. Its run is joined only if no newer one is about to replace it.
_SETTLED = (
    select(
        CurrentVerdict.__table__,
        is_stale(Run.number).label("is_stale"),
        Run.work,
        Run.request,
        Run.engine_version,
    )
    .join(Portfolio, Portfolio.number == CurrentVerdict.portfolio)
    .outerjoin(
        Run,
        (Run.number == CurrentVerdict.shown) & (Run.number == CurrentVerdict.wanted),
    )
    .where(CurrentVerdict.portfolio == bindparam("of"))
)


@dataclass(frozen=True)
class Step:
    """One portfolio has been looked at."""

    done: int
    total: int
    effect: PortfolioEffect | None  # None if the draft changes nothing there


def effects_of(session: Session, draft: Draft[Any]) -> Iterator[Step]:
    """Yield a step for each portfolio that the draft reaches, bank-level ones first."""
    query = select(Portfolio).where(reached_by(draft.covered))
    query = query.order_by(Portfolio.level != "bank", Portfolio.bank, Portfolio.id)
    portfolios = session.scalars(query).all()
    for done, portfolio in enumerate(portfolios, start=1):
        yield Step(done, len(portfolios), _effect(session, portfolio, draft))


def _effect(
    session: Session, portfolio: Portfolio, draft: Draft[Any]
) -> PortfolioEffect | None:
    """Return the draft's effect on one portfolio, or None if it has none."""
    record = load_record(session, portfolio)
    decided = draft.applied_to(record)
    rows = session.connection().execute(_SETTLED, {"of": portfolio.number})
    judge = _Judge({parse_period(row.period): row for row in rows})
    has_deadline = portfolio.due_within is not None
    is_behind_the_clock = has_deadline and portfolio.followed_on != record.today
    since = first_reached(draft.since, decided)

    before: Outcomes = {}
    after: Outcomes = {}
    for period in {LATEST, *judge.stored, *record.quarters(), *decided.quarters()}:
        before[period] = judge.current(record, period, is_behind_the_clock)
        if period.end >= since:
            after[period] = judge.outcome(decided, period, period.name in draft.anew)
        else:
            after[period] = before[period]

    effect = PortfolioEffect(
        bank=portfolio.bank,
        portfolio=portfolio.id,
        level=decided.portfolio.level,
        periods=[
            PeriodEffect(period=period.name, before=before[period], after=after[period])
            for period in sorted(before, key=by_end, reverse=True)
            if before[period] != after[period]
        ],
        in_force_before=record.multiplier_in_force(_multipliers(before)),
        in_force_after=decided.multiplier_in_force(_multipliers(after)),
    )
    effect.capital_before = _capital_today(record, effect.in_force_before)
    effect.capital_after = _capital_today(decided, effect.in_force_after)
    if "bank" in (record.portfolio.level, decided.portfolio.level):
        effect.units = decided.portfolio.stated_units
    return draft.row_for(effect, record, decided)


def _capital_today(record: PortfolioRecord, in_force: InForce | None) -> Capital | None:
    """Return the requirement on the latest figures, at the multiplier in force."""
    if in_force is None or record.portfolio.level != "bank":
        return None
    window = record.window(LATEST)
    if window is None:
        return None
    return capital_of(window, in_force.multiplier)


def _multipliers(outcomes: Outcomes) -> dict[str, float | None]:
    """Return each period's multiplier by the period's name."""
    return {
        period.name: outcome.multiplier if outcome else None
        for period, outcome in outcomes.items()
    }


class _Judge:
    """Gives one portfolio's outcomes, and computes only what is not stored."""

    def __init__(self, stored: Mapping[Period, Row[Any]]) -> None:
        self.stored = stored
        self._statistical_lights: dict[tuple[str, object], Light] = {}
        for row in stored.values():
            if row.engine_version == ENGINE_VERSION:
                policy = Policy.model_validate(row.request["policy"])
                self._statistical_lights[row.work, policy.light_terms] = row.statistical

    def current(
        self, record: PortfolioRecord, period: Period, is_behind_the_clock: bool
    ) -> PeriodOutcome | None:
        """Return what the period shows once all that is already under way is done."""
        row = self.stored.get(period)
        if row is None or row.is_stale:
            return self.outcome(record, period)
        if is_behind_the_clock and period.end >= first_reached(None, record):
            return self.outcome(record, period)
        return _stored_outcome(row)

    def outcome(
        self, record: PortfolioRecord, period: Period, anew: bool = False
    ) -> PeriodOutcome | None:
        """Return what the period would show if it were planned from this record."""
        window = record.window(period)
        if window is None:
            return None
        row = self.stored.get(period)
        is_settled = row is not None and row.work is not None and not anew
        if row and is_settled and row.basis == basis_of(record, period, window):
            return _stored_outcome(row)
        regulatory = regulatory_light(window)
        policy = record.policy_of(record.terms_for(period))
        statistical = self._statistical_light(window, policy)
        capital = capital_of(window, regulatory.multiplier)
        return PeriodOutcome(
            light=worse(regulatory.light, statistical),
            regulatory_light=regulatory.light,
            statistical_light=statistical,
            exceptions=regulatory.exceptions,
            multiplier=regulatory.multiplier,
            eligibility=regulatory.eligibility and regulatory.eligibility.status,
            capital=capital and capital.requirement,
        )

    def _statistical_light(self, window: Window, policy: Policy) -> Light:
        """Return the statistical light, which only the days and the policy move."""
        work = Plan(policy=policy).work(window.inputs.data_sha256)
        key = work, policy.light_terms
        if key not in self._statistical_lights:
            statistical = statistical_light_of(window.days, policy)
            self._statistical_lights[key] = statistical.light
        return self._statistical_lights[key]


def _stored_outcome(row: Row[Any]) -> PeriodOutcome:
    """Return the outcome in the columns of a period's current verdict."""
    return PeriodOutcome(
        light=row.light,
        regulatory_light=row.regulatory,
        statistical_light=row.statistical,
        exceptions=row.exceptions,
        multiplier=row.indicated_multiplier,
        eligibility=row.eligibility,
        capital=row.capital,
    )
