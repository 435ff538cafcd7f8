"""Ruling out a range of dates, previewing what that changes, and undoing it."""

from dataclasses import replace

from sqlalchemy import ColumnElement, func, or_, select, true, tuple_
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.jobs.catching_up import SECONDS_AT_ONCE, follow_notices
from app.records.decisions import lock_decisions, post_notice
from app.records.events import record_event
from app.records.loading import load_record
from app.records.portfolios import find_bank
from app.service import Service
from app.storage.base import new_id
from app.storage.tables.decisions import RangeRuling
from app.storage.tables.portfolios import Portfolio
from tailwatch.days.clock import now
from tailwatch.days.periods import LATEST, Period, between, quarter_of
from tailwatch.problems import Conflict, NotFound, shown
from tailwatch.schemas.discretion import (
    AppliedRuling,
    Effect,
    Member,
    NewRuling,
    Outcome,
    RulingReceipt,
    RulingView,
)
from tailwatch.schemas.documents import Document
from tailwatch.schemas.events import EventKind
from tailwatch.verdicts.record import PortfolioRecord
from tailwatch.verdicts.windows import ruled_out_by

MOST_PREVIEWED = 2000


def ruling_view(row: RangeRuling, caller: Caller) -> RulingView:
    """Return a ruling, naming only the banks and portfolios that the caller may see."""
    banks = []
    portfolios = []
    for bank, names in (row.scope or {}).items():
        if not caller.sees(bank):
            continue
        if names is None:
            banks.append(bank)
        else:
            portfolios += [Member(bank=bank, portfolio=name) for name in names]
    return RulingView(
        **dict(AppliedRuling.model_validate(row)),
        banks=banks or None,
        portfolios=portfolios or None,
        actor=row.actor,
        at=row.at,
        undone_at=row.undone_at,
        undone_because=row.undone_because,
    )


def visible_rulings(caller: Caller) -> ColumnElement[bool]:
    """Return the SQL condition for the rulings that reach the caller's banks."""
    if caller.bank is None:
        return true()
    return RangeRuling.scope.is_(None) | RangeRuling.banks.contains(
        f" {caller.bank} ", autoescape=True
    )


def find_ruling(session: Session, caller: Caller, ruling_id: str) -> RangeRuling:
    """Return a ruling that the caller may see, or raise `NotFound`."""
    row = session.scalar(
        select(RangeRuling).where(RangeRuling.id == ruling_id, visible_rulings(caller))
    )
    if row is None:
        raise NotFound(f"There is no ruling {ruling_id!r}.")
    return row


def _scope(session: Session, caller: Caller, wanted: NewRuling) -> Document | None:
    """Return whom a ruling covers, as it is stored, or None for every bank.

    Each bank has the names of its portfolios, or None for all of them. A bank or a
    portfolio that does not exist raises `NotFound`.
    """
    whole_banks = wanted.banks or []
    named: dict[str, set[str]] = {}
    for member in wanted.portfolios or []:
        named.setdefault(member.bank, set()).add(member.portfolio)

    for bank in {*named, *whole_banks}:
        find_bank(session, caller, bank)
        existing = session.scalars(select(Portfolio.id).filter_by(bank=bank))
        unknown = named.get(bank, set()) - set(existing)
        if unknown:
            name = shown(min(unknown))
            raise NotFound(f"The bank {bank!r} has no portfolio {name!r}.")

    scope: Document = {bank: sorted(names) for bank, names in named.items()}
    for bank in whole_banks:
        scope[bank] = None
    return scope or None


def _covered(scope: Document | None) -> ColumnElement[bool]:
    """Return the SQL condition for the portfolios within a ruling's scope."""
    if scope is None:
        return true()
    whole_banks = []
    named = []
    for bank, names in scope.items():
        if names is None:
            whole_banks.append(bank)
        else:
            named += [(bank, name) for name in names]
    is_named = tuple_(Portfolio.bank, Portfolio.id).in_(named)
    return or_(Portfolio.bank.in_(whole_banks), is_named)


def make_ruling(service: Service, caller: Caller, wanted: NewRuling) -> RulingReceipt:
    """Rule out a range of dates, or show what that would change.

    It stands for whatever those days hold, now or later, and for the portfolios that
    its banks add.
    """
    caller.require(Action.SUPERVISE)
    effects = None
    with service.db.read() as session:
        scope = _scope(session, caller, wanted)
        row = RangeRuling(
            id=new_id(),
            first=wanted.first,
            last=wanted.last,
            pnl=wanted.pnl,
            reason=wanted.reason,
            scope=scope,
            banks=f" {' '.join(scope or ())} ",
            actor=caller.actor(),
            at=now(),
        )
        covered = select(func.count(Portfolio.number)).where(_covered(scope))
        count = session.scalars(covered).one()
        if wanted.dry_run:
            effects = _effects(session, row)
    if not wanted.dry_run:
        with service.db.write() as session:
            lock_decisions(session)
            session.add(row)
            post_notice(session, row.first, row.scope)
            details = wanted.model_dump(exclude={"dry_run"})
            record_event(
                session, EventKind.RULING_MADE, caller, ruling=row.id, **details
            )
        follow_notices(service, SECONDS_AT_ONCE)
    return RulingReceipt(
        **dict(ruling_view(row, caller)),
        dry_run=wanted.dry_run,
        covered=count,
        effects=effects,
    )


def undo_ruling(
    service: Service, caller: Caller, ruling_id: str, reason: str
) -> RulingView:
    """Mark a ruling as undone, and recompute the verdicts that it reached."""
    caller.require(Action.SUPERVISE)
    with service.db.write() as session:
        lock_decisions(session)
        row = find_ruling(session, caller, ruling_id)
        if row.undone_at:
            raise Conflict(f"Ruling {row.id} has been undone already.")
        row.undone_at = now()
        row.undone_because = reason
        post_notice(session, row.first, row.scope)
        record_event(
            session, EventKind.RULING_UNDONE, caller, ruling=row.id, reason=reason
        )
    follow_notices(service, SECONDS_AT_ONCE)
    return ruling_view(row, caller)


def _effects(session: Session, row: RangeRuling) -> list[Effect]:
    """Return what a ruling would do to each portfolio whose exceptions it covers."""
    ruling = AppliedRuling.model_validate(row)
    query = select(Portfolio).where(_covered(row.scope))
    query = query.order_by(Portfolio.bank, Portfolio.id).limit(MOST_PREVIEWED)
    portfolios = session.scalars(query).all()
    effects = [
        _effect(load_record(session, portfolio), ruling) for portfolio in portfolios
    ]
    return [effect for effect in effects if effect]


def _effect(unruled: PortfolioRecord, ruling: AppliedRuling) -> Effect | None:
    """Return what the ruling would do to a portfolio, if it covers any exception."""
    portfolio = unruled.portfolio
    first_owed, last_owed = portfolio.owed_span
    last = min(last_owed, ruling.last)
    if max(first_owed, ruling.first) > last:
        return None
    quarter = quarter_of(last)
    history = unruled.history(unruled.terms_for(quarter))
    window = history.window(between(ruling.first, last))
    if window is None:
        return None
    dates = window.table.dates(window.table.counted_within(ruled_out_by(ruling)))
    if not dates:
        return None
    ruled = replace(unruled, rulings=[*unruled.rulings, ruling])
    outcomes = _both_ways(unruled, ruled, quarter)
    if outcomes is None:
        return None
    before, after = outcomes
    effect = Effect(
        bank=portfolio.bank,
        portfolio=portfolio.id,
        dates=dates,
        period=quarter.name,
        before=before,
        after=after,
    )
    if (last_owed - last).days < 366:
        effect.latest = _both_ways(unruled, ruled, LATEST)
    return effect


def _both_ways(
    unruled: PortfolioRecord, ruled: PortfolioRecord, period: Period
) -> tuple[Outcome, Outcome] | None:
    """Return a period's outcome without the ruling and with it, if it has days."""
    before = unruled.regulatory(period)
    if before is None:
        return None
    after = ruled.regulatory(period)
    return Outcome.model_validate(before), Outcome.model_validate(after)
