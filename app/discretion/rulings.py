"""Ruling out a range of dates, showing first what that would change, and undoing it."""

from collections.abc import Iterator
from dataclasses import replace

from sqlalchemy import ColumnElement, or_, select, true, tuple_
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.events import record
from app.records.portfolios import find_bank, lock_names
from app.records.terms import terms_for
from app.records.windows import chain_of, load_history
from app.scheduling.changes import mark_for_replanning, replan_marked
from app.service import Service
from app.storage.base import new_id
from app.storage.tables.banks import Bank
from app.storage.tables.discretion import RangeRuling
from app.storage.tables.portfolios import Portfolio
from tailwatch.days.clock import now
from tailwatch.days.fields import LEVELS
from tailwatch.days.periods import LATEST, Period, quarter_of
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
from tailwatch.verdicts.counting import exception_days, standing_days
from tailwatch.verdicts.regulatory import regulatory_light
from tailwatch.verdicts.rulebooks import YEAR
from tailwatch.verdicts.windows import History

SECONDS_AT_ONCE = (
    2.0  # the request plans runs for so long, and leaves the rest to the reconciler
)
MOST_PREVIEWED = 2000


def ruling_view(row: RangeRuling, caller: Caller) -> RulingView:
    scope = {
        bank: names for bank, names in (row.scope or {}).items() if caller.sees(bank)
    }
    own = {
        "banks": [bank for bank, names in scope.items() if names is None] or None,
        "portfolios": [
            Member(bank=bank, portfolio=name)
            for bank, names in scope.items()
            for name in names or ()
        ]
        or None,
    }
    return RulingView.model_validate(
        {name: getattr(row, name) for name in RulingView.model_fields.keys() - own}
        | own
    )


def visible_rulings(caller: Caller) -> ColumnElement[bool]:
    if caller.bank is None:
        return true()
    return RangeRuling.scope.is_(None) | RangeRuling.banks.contains(
        f" {caller.bank} ", autoescape=True
    )


def find_ruling(session: Session, caller: Caller, ruling_id: str) -> RangeRuling:
    row = session.scalar(
        select(RangeRuling).where(RangeRuling.id == ruling_id, visible_rulings(caller))
    )
    if row is None:
        raise NotFound(f"There is no ruling {ruling_id!r}.")
    return row


def _scope(session: Session, caller: Caller, wanted: NewRuling) -> Document | None:
    named: dict[str, set[str]] = {}
    for member in wanted.portfolios or ():
        named.setdefault(member.bank, set()).add(member.portfolio)
    for bank in {*named, *(wanted.banks or ())}:
        find_bank(session, caller, bank)
        if lacking := named.get(bank, set()) - set(
            session.scalars(select(Portfolio.id).filter_by(bank=bank))
        ):
            raise NotFound(
                f"The bank {bank!r} has no portfolio {shown(min(lacking))!r}."
            )
    return {bank: sorted(names) for bank, names in named.items()} | dict.fromkeys(
        wanted.banks or ()
    ) or None


def _covered(scope: Document | None) -> ColumnElement[bool]:
    if scope is None:
        return true()
    named = [(bank, name) for bank, names in scope.items() for name in names or ()]
    whole = [bank for bank, names in scope.items() if names is None]
    return or_(
        Portfolio.bank.in_(whole), tuple_(Portfolio.bank, Portfolio.id).in_(named)
    )


def _mark(session: Session, row: RangeRuling) -> int:
    for bank in sorted(
        row.scope or session.scalars(select(Bank.id))
    ):  # so that no portfolio is added unseen
        lock_names(session, bank)
    return mark_for_replanning(session, _covered(row.scope), row.first)


def make_ruling(service: Service, caller: Caller, wanted: NewRuling) -> RulingReceipt:
    """It stands for whatever those days hold, now or later, and for portfolios that its banks add."""
    caller.require(Action.SUPERVISE)
    with service.db.read() as session:
        scope, effects = _scope(session, caller, wanted), None
        row = RangeRuling(
            id=new_id(),
            scope=scope,
            banks=f" {' '.join(scope or ())} ",
            actor=caller.actor(),
            at=now(),
        )
        row.first, row.last, row.pnl, row.reason = (
            wanted.first,
            wanted.last,
            wanted.pnl,
            wanted.reason,
        )
        if wanted.dry_run:
            portfolios = session.scalars(
                select(Portfolio)
                .where(_covered(scope))
                .order_by(Portfolio.bank, Portfolio.id)
            ).all()
            ruling, covered = AppliedRuling.model_validate(row), len(portfolios)
            effects = [
                effect
                for each in portfolios[:MOST_PREVIEWED]
                for effect in _effect(session, each, ruling)
            ]
    if not wanted.dry_run:
        with service.db.write() as session:
            session.add(row)
            covered = _mark(session, row)
            record(
                session,
                "ruling.made",
                caller,
                ruling=row.id,
                **wanted.model_dump(exclude={"dry_run"}),
            )
        replan_marked(service, SECONDS_AT_ONCE)
    return RulingReceipt(
        **dict(ruling_view(row, caller)),
        dry_run=wanted.dry_run,
        covered=covered,
        effects=effects,
    )


def undo_ruling(
    service: Service, caller: Caller, ruling_id: str, reason: str
) -> RulingView:
    caller.require(Action.SUPERVISE)
    with service.db.write() as session:
        _mark(session, row := find_ruling(session, caller, ruling_id))
        session.refresh(row)
        if row.undone_at:
            raise Conflict(f"Ruling {row.id} has been undone already.")
        row.undone_at, row.undone_because = now(), reason
        record(session, "ruling.undone", caller, ruling=row.id, reason=reason)
    replan_marked(service, SECONDS_AT_ONCE)
    return ruling_view(row, caller)


def _effect(
    session: Session, portfolio: Portfolio, ruling: AppliedRuling
) -> Iterator[Effect]:
    first, last = portfolio.state.owed_span
    if max(first, ruling.first) > (last := min(last, ruling.last)):
        return
    span, quarter = Period("range", last, ruling.first, rolling=False), quarter_of(last)
    history = load_history(
        session,
        portfolio,
        [span, quarter],
        terms_for(session, portfolio, quarter),
        length=YEAR,
    )
    if (window := history.window(span)) is None:
        return
    dates = {
        day
        for level in LEVELS
        for pnl, days in exception_days(window, level).items()
        if ruling.pnl in ("both", pnl)
        for day in window.days.dates[days & standing_days(window, pnl)].tolist()
    }
    if dates and history.window(quarter):
        before, after = _both_ways(session, portfolio, history, ruling, quarter)
        effect = Effect(
            bank=portfolio.bank,
            portfolio=portfolio.id,
            dates=sorted(dates),
            period=quarter.name,
            before=before,
            after=after,
        )
        if (portfolio.state.owed_span[1] - last).days < 366:
            recent = load_history(
                session,
                portfolio,
                [LATEST],
                terms_for(session, portfolio, LATEST),
                length=YEAR,
            )
            effect.latest = _both_ways(session, portfolio, recent, ruling, LATEST)
        yield effect


def _both_ways(
    session: Session,
    portfolio: Portfolio,
    history: History,
    ruling: AppliedRuling,
    period: Period,
) -> tuple[Outcome, Outcome]:
    chain, ruled = (
        chain_of(session, portfolio, history),
        replace(history, rulings=[*history.rulings, ruling]),
    )
    before, after = (
        regulatory_light(chain.completed(each.need(period)))
        for each in (history, ruled)
    )
    return Outcome.model_validate(before), Outcome.model_validate(after)
