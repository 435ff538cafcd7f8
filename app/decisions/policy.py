"""Setting a new policy."""

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.jobs.limits import check_cost, check_length, checked_tests
from app.records.decisions import lock_decisions, post_notice
from app.records.events import record_event
from app.records.policy import current_policy
from app.service import Service
from app.storage.tables.decisions import Notice
from app.storage.tables.policy import PolicyVersion
from backtests import Series
from tailwatch.problems import Invalid
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.policy import NewPolicy, Policy, PolicyTerms, PolicyView
from tailwatch.verdicts.plan import Plan


def set_policy(service: Service, caller: Caller, wanted: NewPolicy) -> None:
    """Store a new version of the policy, unless its terms are those in force.

    Terms that are left out keep their values. The runs that the change calls for are
    planned by `follow_notices`.
    """
    caller.require(Action.SUPERVISE)
    with service.db.write() as session:
        lock_decisions(session)
        in_force = current_policy(session)
        old = in_force.model_dump(include=set(PolicyTerms.model_fields))
        given = wanted.model_dump(include=set(old), exclude_unset=True)
        terms = PolicyTerms.model_validate(old | given)
        _check(service, terms)
        new = terms.model_dump()
        if new != old:
            version = in_force.version + 1
            session.add(PolicyVersion(version=version, terms=new, reason=wanted.reason))
            record_event(
                session,
                EventKind.POLICY_CHANGED,
                caller,
                version=version,
                reason=wanted.reason,
                **new,
            )
        if wanted.recompute_latest:
            session.flush()
            _outdate_open_periods(session, current_policy(session).version)


def _outdate_open_periods(session: Session, version: int) -> None:
    """Post a notice of this version of the policy, unless it has had one."""
    earlier = select(Notice.number).filter_by(policy_version=version).limit(1)
    if session.scalar(earlier) is None:
        post_notice(session, None, policy_version=version)


def policy_view(row: PolicyVersion) -> PolicyView:
    """Return a version of the policy as the API shows it."""
    return PolicyView(
        version=row.version, reason=row.reason, created_at=row.created_at, **row.terms
    )


def _check(service: Service, terms: PolicyTerms) -> None:
    """Refuse terms that cannot be run, and put the suite into its standard form."""
    check_length(service, terms.window)
    if terms.red_at > terms.amber_at:
        raise Invalid(
            f"red_at ({terms.red_at}) must not exceed amber_at ({terms.amber_at})."
        )
    most_draws = service.settings.max_draws
    if terms.draws and terms.draws > most_draws:
        raise Invalid(f"draws may be at most {most_draws:,} (TAILWATCH_MAX_DRAWS).")
    if terms.suite:
        terms.suite = checked_tests(terms.suite, service.settings)
    plan = Plan(policy=Policy(**terms.model_dump()))
    check_cost(service, plan.cost(_every_series(), terms.window))


def _every_series() -> Series:
    """Return one day with every kind of forecast, which gets the whole suite."""
    one = np.ones(1)
    var = dict.fromkeys((0.95, 0.975, 0.99), one)
    return Series(pnl=one, var=var, es={0.975: one}, pit=one, volatility=one)
