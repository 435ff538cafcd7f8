"""Setting a new policy."""

from dataclasses import replace

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.decisions.drafts import NO_PORTFOLIO, Decision, Draft, announce
from app.jobs.limits import check_cost, check_length, checked_tests
from app.records.events import record_event
from app.records.policy import current_version
from app.service import Service
from app.storage.tables.decisions import Notice
from app.storage.tables.policy import PolicyVersion
from app.web.conditional import check_unchanged
from backtests import Series
from tailwatch.days.clock import now
from tailwatch.problems import Fault, Invalid
from tailwatch.schemas.documents import etag_of
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.policy import NewPolicy, Policy, PolicyTerms, PolicyView
from tailwatch.verdicts.plan import Plan
from tailwatch.wording.changes import changed_settings


class SetPolicy(Decision[PolicyView]):
    """Set a new version of the policy. Terms that are left out keep their values."""

    wanted: NewPolicy
    if_match: str | None = None

    def draft(
        self, service: Service, session: Session, caller: Caller
    ) -> Draft[PolicyView]:
        """Describe the terms that change, and whether open periods are run again."""
        caller.require(Action.SUPERVISE)
        row = current_version(session)
        in_force = policy_view(row)
        check_unchanged(self.if_match, in_force.etag, "The policy")
        old = in_force.model_dump(include=set(PolicyTerms.model_fields))
        given = self.wanted.model_dump(include=set(old), exclude_unset=True)
        terms = PolicyTerms.model_validate(old | given)
        _check(service, terms)
        new = terms.model_dump()

        changes = [
            f"In the policy, change {each}." for each in changed_settings(old, new)
        ]
        if new != old:
            row = PolicyVersion(
                version=row.version + 1,
                terms=new,
                reason=self.wanted.reason,
                created_at=now(),
            )
        reruns = self.wanted.recompute_latest and not _has_notice(session, row.version)
        if reruns:
            changes.append(f"Judge the open periods under version {row.version}.")
        policy = Policy(version=row.version, **row.terms)

        def store() -> None:
            if new != old:
                session.add(row)
                details = {"version": row.version, "reason": row.reason, **new}
                record_event(session, EventKind.POLICY_CHANGED, caller, **details)
            if reruns:
                announce(service, session, None, policy_version=row.version)

        return Draft(
            changes=changes,
            banks=None,
            covered=None if reruns else NO_PORTFOLIO,
            since=None,
            applied_to=lambda record: replace(record, policy=policy),
            store=store,
            answer=lambda: policy_view(row),
        )


def _has_notice(session: Session, version: int) -> bool:
    """Return whether the open periods have been told of this version of the policy."""
    if version == 1:  # nothing was ever judged under an earlier one
        return True
    notice = select(Notice.number).filter_by(policy_version=version).limit(1)
    return session.scalar(notice) is not None


def policy_view(row: PolicyVersion) -> PolicyView:
    """Return a version of the policy as the API shows it."""
    return PolicyView(
        version=row.version,
        reason=row.reason,
        created_at=row.created_at,
        etag=etag_of("policy", row.version),
        **row.terms,
    )


def _check(service: Service, terms: PolicyTerms) -> None:
    """Refuse terms that cannot be run, and put the suite into its standard form."""
    check_length(service, terms.window)
    if terms.red_at > terms.amber_at:
        message = (
            f"`red_at` ({terms.red_at}) must not exceed `amber_at` ({terms.amber_at})."
        )
        raise Invalid(message, [Fault(field="red_at", message=message)])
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
