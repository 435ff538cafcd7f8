"""Ruling out a range of dates, previewing what that changes, and undoing it."""

from dataclasses import replace
from functools import partial

from sqlalchemy import ColumnElement, func, or_, select, true
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.decisions.drafts import Decision, Draft, announce
from app.decisions.ruling_effects import ruling_effect
from app.records.decisions import is_covered
from app.records.events import record_event
from app.records.portfolios import find_bank
from app.service import Service
from app.storage.base import new_id
from app.storage.tables.decisions import RangeRuling
from app.storage.tables.portfolios import Portfolio
from tailwatch.days.clock import now
from tailwatch.problems import Conflict, NotFound, shown
from tailwatch.schemas.discretion import (
    AppliedRuling,
    Member,
    NewRuling,
    RulingReceipt,
    RulingScope,
    RulingView,
)
from tailwatch.schemas.documents import Document
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.register import Ruling
from tailwatch.verdicts.record import PortfolioRecord


def ruling_view(row: RangeRuling, caller: Caller) -> RulingView:
    """Return a ruling, naming only the banks and portfolios that the caller may see."""
    banks = []
    portfolios = []
    for bank, names in (row.covered or {}).items():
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
    if caller.covered_banks is None:
        return true()
    names_one = [
        RangeRuling.banks.contains(f" {bank} ", autoescape=True)
        for bank in caller.covered_banks
    ]
    return or_(RangeRuling.covered.is_(None), *names_one)


def find_ruling(session: Session, caller: Caller, ruling_id: str) -> RangeRuling:
    """Return a ruling that the caller may see, or raise `NotFound`."""
    row = session.scalar(
        select(RangeRuling).where(RangeRuling.id == ruling_id, visible_rulings(caller))
    )
    if row is None:
        raise NotFound(f"There is no ruling {ruling_id!r}.")
    return row


def _covered(session: Session, caller: Caller, wanted: NewRuling) -> Document | None:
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

    covered: Document = {bank: sorted(names) for bank, names in named.items()}
    for bank in whole_banks:
        covered[bank] = None
    return covered or None


class MakeRuling(Decision[RulingReceipt]):
    """Rule out a range of dates.

    It stands for whatever those days hold, now or later, and for the portfolios that
    its banks add.
    """

    wanted: NewRuling

    def draft(
        self, service: Service, session: Session, caller: Caller
    ) -> Draft[RulingReceipt]:
        """Describe the ruling, and whom it covers."""
        caller.require(Action.SUPERVISE)
        covered = _covered(session, caller, self.wanted)
        row = RangeRuling(
            id=new_id(),
            first=self.wanted.first,
            last=self.wanted.last,
            pnl=self.wanted.pnl,
            scope=self.wanted.scope.value,
            reason=self.wanted.reason,
            covered=covered,
            banks=f" {' '.join(covered or ())} ",
            actor=caller.actor(),
            at=now(),
        )
        ruling = AppliedRuling.model_validate(row)
        counting = select(func.count(Portfolio.number)).where(is_covered(covered))
        receipt = RulingReceipt(
            **dict(ruling_view(row, caller)),
            dry_run=False,
            changes=[f"Rule out {_in_words(row)}."],
            covered=session.scalars(counting).one(),
            effects=None,
        )

        def applied_to(record: PortfolioRecord) -> PortfolioRecord:
            if not row.covers(record.portfolio.bank, record.portfolio.id):
                return record
            return replace(record, rulings=[*record.rulings, ruling])

        def store() -> None:
            session.add(row)
            announce(service, session, row.first, covered)
            _record_events(session, caller, EventKind.RULING_MADE, row, row.reason)

        return Draft(
            changes=receipt.changes,
            banks=covered,
            covered=covered,
            since=row.first,
            applied_to=applied_to,
            store=store,
            answer=lambda: receipt,
            row_for=partial(ruling_effect, ruling),
            preview_answer=lambda preview: receipt.model_copy(update=dict(preview)),
        )


class UndoRuling(Decision[RulingView]):
    """Undo a ruling over a range of dates, so that its exceptions count again."""

    ruling: str
    wanted: Ruling

    def draft(
        self, service: Service, session: Session, caller: Caller
    ) -> Draft[RulingView]:
        """Describe the ruling that is undone."""
        caller.require(Action.SUPERVISE)
        row = find_ruling(session, caller, self.ruling)
        if row.undone_at:
            raise Conflict(f"Ruling {row.id} has been undone already.")
        reason = self.wanted.reason

        def applied_to(record: PortfolioRecord) -> PortfolioRecord:
            others = [each for each in record.rulings if each.id != self.ruling]
            return replace(record, rulings=others)

        def store() -> None:
            row.undone_at = now()
            row.undone_because = reason
            announce(service, session, row.first, row.covered)
            _record_events(session, caller, EventKind.RULING_UNDONE, row, reason)

        return Draft(
            changes=[f"Count again {_in_words(row)}."],
            banks=row.covered,
            covered=row.covered,
            since=row.first,
            applied_to=applied_to,
            store=store,
            answer=lambda: ruling_view(row, caller),
        )


def _in_words(row: RangeRuling) -> str:
    """Return which exceptions a ruling covers, as the object of a sentence."""
    whose = []
    for bank, names in sorted((row.covered or {}).items()):
        if names is None:
            whose.append(f"every portfolio of {bank}")
        else:
            whose += [f"{bank}/{name}" for name in names]
    pnls = "both P&Ls" if row.pnl == "both" else f"{row.pnl} P&L"
    return (
        f"the exceptions from {row.first} to {row.last}, on {pnls}, "
        f"for {', '.join(whose) or 'every bank'}, {RulingScope(row.scope).words}"
    )


def _record_events(
    session: Session, caller: Caller, kind: EventKind, row: RangeRuling, reason: str
) -> None:
    """Record one event for a ruling on every bank, or else one for each of its banks.

    A bank's event names none of the other banks.
    """
    details = {"ruling": row.id, "from": row.first, "to": row.last, "pnl": row.pnl}
    details |= {"scope": row.scope, "reason": reason, "banks": None, "portfolios": None}
    if row.covered is None:
        record_event(session, kind, caller, None, None, **details)
        return
    for bank, names in sorted(row.covered.items()):
        whom: Document = {"banks": [bank]}
        if names is not None:
            whom = {"portfolios": [Member(bank=bank, portfolio=name) for name in names]}
        record_event(session, kind, caller, bank, None, **(details | whom))
