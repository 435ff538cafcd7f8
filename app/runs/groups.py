"""Joint runs over several portfolios, aligned by date."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.jobs.limits import check_cost, check_length, checked_tests
from app.records.loading import load_record
from app.records.policy import current_policy
from app.records.portfolios import find_bank, find_portfolio
from app.runs.asking import note_request
from app.runs.service import enqueue_requested
from app.service import Service
from app.storage.base import new_id
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Lane, Run
from tailwatch.days.calendars import Dates
from tailwatch.days.periods import Period, between, parse_period
from tailwatch.days.trading import window_starts
from tailwatch.problems import Invalid
from tailwatch.schemas.documents import fingerprint
from tailwatch.schemas.policy import Policy
from tailwatch.schemas.runs import GroupInputs, NewGroupRun
from tailwatch.verdicts.plan import Plan
from tailwatch.verdicts.windows import History


def request_group_run(service: Service, caller: Caller, wanted: NewGroupRun) -> Run:
    """Queue a joint run, or return the one that already answers this request."""
    # Days never change within a revision. So they can be read before the write
    # transaction, where they hold up nobody.
    with service.db.read() as session:
        portfolios = _portfolios(session, caller, wanted)
        caller.require(Action.RUN)
        limit = service.settings.max_group_portfolios
        if len(portfolios) > limit:
            raise Invalid(
                f"A group may hold {limit:,} portfolios "
                "(TAILWATCH_MAX_GROUP_PORTFOLIOS)."
            )
        plan = Plan(
            policy=current_policy(session),
            tests=checked_tests(wanted.tests, service.settings, group=True),
        )
        period = parse_period(wanted.period)
        inputs = _align(session, portfolios, period, plan.policy)
    check_length(service, inputs.days)
    _check_members(wanted, period, inputs)
    basis = fingerprint([member.basis() for member in inputs.members], inputs.left_out)
    run = Run(
        id=new_id(),
        kind="group",
        bank=_sole_bank(inputs),
        period=period.name,
        request=plan.model_dump(mode="json"),
        inputs=inputs.model_dump(mode="json"),
        basis=basis,
        work=plan.work(basis),
        lane=Lane.BULK,
        cost=check_cost(service, plan.cost({}, inputs.days, len(inputs.members))),
    )
    with service.db.write() as session:
        run = enqueue_requested(service, session, caller, run)
        note_request(session, caller, run)
    return run


def _check_members(wanted: NewGroupRun, period: Period, inputs: GroupInputs) -> None:
    """Raise `Invalid` if a named portfolio has no day, or fewer than two have any."""
    if wanted.portfolios and inputs.left_out:
        raise Invalid(
            f"{inputs.left_out[0]} has no day from {inputs.first} to {inputs.last}."
        )
    if len(inputs.members) < 2:
        raise Invalid(
            f"A joint test needs two portfolios with days in {period.name}, "
            "and there is one."
        )


def _sole_bank(inputs: GroupInputs) -> str | None:
    """Return the bank that all members belong to, or None if there are several.

    A run without a bank is hidden from every bank, so none reads another's figures.
    """
    banks = {member.bank for member in inputs.members}
    if len(banks) == 1:
        return banks.pop()
    return None


def _portfolios(
    session: Session, caller: Caller, wanted: NewGroupRun
) -> Sequence[Portfolio]:
    """Return the desks of the bank that was named, or else the named portfolios."""
    if wanted.bank:
        bank = find_bank(session, caller, wanted.bank)
        # The bank-wide portfolio is the sum of the desks, so it would count their days
        # twice. So would a challenger.
        desks = select(Portfolio).filter_by(
            bank=bank.id, level="desk", challenger_of=None
        )
        return session.scalars(desks.order_by(Portfolio.id)).all()
    members = wanted.portfolios or ()
    named = sorted({(member.bank, member.portfolio) for member in members})
    if len(named) < len(members):
        raise Invalid("A portfolio is named twice.")
    return [find_portfolio(session, caller, bank, name) for bank, name in named]


def _align(
    session: Session, portfolios: Sequence[Portfolio], period: Period, policy: Policy
) -> GroupInputs:
    """Return the days that each portfolio has within the group's dates.

    A portfolio that has no day there is listed as left out.
    """
    dates = _group_dates(session, portfolios, period, policy)
    shared = between(dates[0].item(), dates[-1].item())
    members = []
    left_out = []
    for portfolio in portfolios:
        window = _history(session, portfolio, period).window(shared)
        if window:
            members.append(window.inputs)
        else:
            left_out.append(f"{portfolio.bank}/{portfolio.id}")
    return GroupInputs.model_validate(
        {
            "from": shared.start,
            "to": shared.end,
            "days": len(dates),
            "members": members,
            "left_out": left_out,
        }
    )


def _group_dates(
    session: Session, portfolios: Sequence[Portfolio], period: Period, policy: Policy
) -> Dates:
    """Return the period's dates, cut from the union of the portfolios' trading days."""
    dates = np.array([], dtype="datetime64[D]")
    business_days = dates
    for portfolio in portfolios:
        window = _history(session, portfolio, period).window(period, policy.window)
        if window:
            dates = np.union1d(dates, window.days.dates)
            its_business_days = window.days.dates[window.table.is_business_day]
            business_days = np.union1d(business_days, its_business_days)
    if not len(dates):
        raise Invalid(f"None of these portfolios has a day in {period.name}.")
    if period.rolling:
        starts = window_starts(np.isin(dates, business_days), policy.window)
        return dates[starts[-1] :]
    return dates


def _history(session: Session, portfolio: Portfolio, period: Period) -> History:
    """Return a portfolio's days under today's terms.

    The terms that a closed period keeps do not apply, as a joint test is no period's
    verdict.
    """
    record = load_record(session, portfolio)
    return record.history(record.todays_terms(period))
