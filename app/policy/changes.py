"""Setting a new policy."""

from sqlalchemy import select

from app.access import Action, Caller
from app.events.service import record
from app.policy.service import current_policy
from app.portfolios.lookup import locked
from app.runs.limits import check_length, checked_tests
from app.runs.plan import plan_run
from app.service import Service
from app.storage.database import lock
from app.storage.tables.policy import PolicyVersion
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Lane, Run
from app.storage.tables.verdicts import Standing
from app.verdicts.scheduling import want
from app.verdicts.windows import load_window
from tailwatch.days.periods import LATEST
from tailwatch.problems import Invalid
from tailwatch.schemas.policy import NewPolicy, PolicyTerms
from tailwatch.verdicts.plan import Plan


def set_policy(service: Service, caller: Caller, wanted: NewPolicy) -> None:
    """Terms left out keep their values. If nothing changes, there is no new version."""
    caller.require(Action.SUPERVISE)
    with service.db.write() as session:
        lock(session, "policy")
        before = current_policy(session)
        old = before.model_dump(include=set(PolicyTerms.model_fields))
        terms = PolicyTerms.model_validate(old | wanted.model_dump(include=set(old), exclude_unset=True))
        _check(service, terms)
        if (new := terms.model_dump()) != old:
            session.add(PolicyVersion(version=before.version + 1, terms=new, reason=wanted.reason))
            record(session, "policy.changed", caller, version=before.version + 1, reason=wanted.reason, **new)
    if wanted.recompute_latest:
        _recompute_latest(service)


def _check(service: Service, terms: PolicyTerms) -> None:
    check_length(service, terms.window)
    if terms.red_at > terms.amber_at:
        raise Invalid(f"red_at ({terms.red_at}) must not exceed amber_at ({terms.amber_at}).")
    if (terms.draws or 0) > service.settings.max_draws:
        raise Invalid(f"draws may be at most {service.settings.max_draws:,} (TAILWATCH_MAX_DRAWS).")
    terms.suite = terms.suite and checked_tests(terms.suite, service.settings)


def _recompute_latest(service: Service) -> None:
    """In short transactions, so that submissions go on. Repeating it picks up where it was interrupted."""
    after = 0
    while True:
        with service.db.write() as session:
            batch = select(Portfolio).where(Portfolio.number > after, Portfolio.revision > 0)
            portfolios = session.scalars(locked(batch).limit(50)).all()
            policy, planned = current_policy(session), []
            for portfolio in portfolios:
                standing = session.get(Standing, (portfolio.number, LATEST.name))
                if (
                    standing
                    and session.get_one(Run, standing.wanted).request["policy"]["version"] != policy.version
                ):
                    window = load_window(session, portfolio, LATEST, policy.window)
                    run = plan_run(portfolio, LATEST, window.inputs, Plan(policy=policy))
                    run.lane = Lane.BULK
                    planned.append((run, standing))
            want(service, session, planned)
        if not portfolios:
            return
        after = portfolios[-1].number
