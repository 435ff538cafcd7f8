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
    """Terms left out keep their values. If nothing changes, there is no new version.

    The runs that it calls for are planned by `follow_notices`.
    """
    caller.require(Action.SUPERVISE)
    with service.db.write() as session:
        lock_decisions(session)
        before = current_policy(session)
        old = before.model_dump(include=set(PolicyTerms.model_fields))
        terms = PolicyTerms.model_validate(
            old | wanted.model_dump(include=set(old), exclude_unset=True)
        )
        _check(service, terms)
        if (new := terms.model_dump()) != old:
            session.add(
                PolicyVersion(
                    version=before.version + 1, terms=new, reason=wanted.reason
                )
            )
            record_event(
                session,
                EventKind.POLICY_CHANGED,
                caller,
                version=before.version + 1,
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
    return PolicyView(
        version=row.version, reason=row.reason, created_at=row.created_at, **row.terms
    )


def _check(service: Service, terms: PolicyTerms) -> None:
    check_length(service, terms.window)
    if terms.red_at > terms.amber_at:
        raise Invalid(
            f"red_at ({terms.red_at}) must not exceed amber_at ({terms.amber_at})."
        )
    if (terms.draws or 0) > service.settings.max_draws:
        raise Invalid(
            f"draws may be at most {service.settings.max_draws:,} (TAILWATCH_MAX_DRAWS)."
        )
    terms.suite = terms.suite and checked_tests(terms.suite, service.settings)
    ones = np.ones(1)
    every_series = Series(
        ones, dict.fromkeys((0.95, 0.975, 0.99), ones), {0.975: ones}, ones, ones
    )
    check_cost(
        service,
        Plan(policy=Policy(**terms.model_dump())).cost(every_series, terms.window),
    )
