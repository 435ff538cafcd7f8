"""Registers a portfolio, or changes its settings."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

from pydantic_core import to_jsonable_python
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.decisions.drafts import NO_PORTFOLIO, Decision, Draft
from app.derived.portfolio_views import portfolio_etag, portfolio_view
from app.jobs.changes import EVERY_VERDICT, follow
from app.records.challengers import check_challenge
from app.records.events import record_event
from app.records.loading import settings_of
from app.records.portfolios import (
    BINDING_DEFAULTS,
    SUPERVISORS_ALONE,
    add_portfolio,
    check_life,
    check_reserved,
    find_bank,
    first_settings,
    lock_names,
    locked,
    reserved_choices,
)
from app.service import Service
from app.storage.tables.banks import Bank
from app.storage.tables.portfolios import Portfolio
from app.web.conditional import check_unchanged
from tailwatch.days.clock import today
from tailwatch.days.portfolio import UNDECLARED_PITS, PortfolioState, rulebook_in_force
from tailwatch.problems import Conflict, Fault, Invalid
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.layouts import CONVENTIONS
from tailwatch.schemas.portfolios import (
    PortfolioChange,
    PortfolioSettings,
    PortfolioView,
)
from tailwatch.verdicts.record import PortfolioRecord
from tailwatch.wording.changes import changed_settings

LABELS = {"name", "business_line"}  # the settings that move no verdict


class Saved(NamedTuple):
    """A portfolio after its settings were saved."""

    portfolio: PortfolioView
    is_new: bool


class SetPortfolio(Decision[Saved]):
    """Add a portfolio, or change the settings that are given.

    A change of its sign conventions applies to later submissions only.
    """

    bank: str
    portfolio: str
    wanted: PortfolioChange
    if_match: str | None = None
    must_be_new: bool = False

    def draft(self, service: Service, session: Session, caller: Caller) -> Draft[Saved]:
        """Describe the new portfolio, or each setting that differs."""
        owner = find_bank(session, caller, self.bank)
        caller.require(Action.REGISTER)
        lock_names(session, self.bank)
        query = select(Portfolio).filter_by(bank=self.bank, id=self.portfolio)
        row = session.scalar(locked(query))
        etag = portfolio_etag(row) if row else None
        check_unchanged(self.if_match, etag, f"The portfolio {self.portfolio!r}")
        if row is None:
            return self._registration(service, session, caller, owner)
        if self.must_be_new:
            message = f"The bank has a portfolio {self.portfolio!r} already."
            raise Conflict(message, [Fault(field="id", message=message)])
        return self._change(service, session, caller, row)

    def _registration(
        self, service: Service, session: Session, caller: Caller, owner: Bank
    ) -> Draft[Saved]:
        """Describe a new portfolio. It has no verdict yet that could change."""
        values = first_settings(caller, owner, self.wanted)
        challenged = self.wanted.challenger_of
        check_challenge(session, self.bank, self.portfolio, challenged)
        views = []

        def store() -> None:
            row = add_portfolio(session, caller, owner, self.portfolio, self.wanted)
            session.flush()
            follow(service, session, row, EVERY_VERDICT)  # days may be owed already
            views.append(portfolio_view(session, row))

        name = f"{self.bank}/{self.portfolio}"
        settings = PortfolioSettings.model_validate(values)
        rulebook = rulebook_in_force(settings.rulebook, settings.rulebooks, today())
        described = [f"Register {name}, under {rulebook}."]
        if challenged:
            described.append(f"It is a challenger of {challenged}.")
        return Draft(
            changes=described,
            banks=[self.bank],
            is_supervisory=bool(reserved_choices(owner, self.wanted)),
            covered=NO_PORTFOLIO,
            since=None,
            applied_to=lambda record: record,
            store=store,
            answer=lambda: Saved(views[-1], is_new=True),
        )

    def _change(
        self, service: Service, session: Session, caller: Caller, row: Portfolio
    ) -> Draft[Saved]:
        """Describe a change to the settings of a portfolio that exists."""
        views = [portfolio_view(session, row)]
        given = self.wanted.as_stored(only_given=True)
        changes = differing(row, given)
        _check(caller, row, views[0].first_date, changes)
        check_challenge(session, row.bank, row.id, changes.get("challenger_of"))
        orientation = given.get("pit_orientation")
        if orientation and not row.pit_declared:
            changes["pit_declared"] = True
        if orientation == "loss" and UNDECLARED_PITS in row.unsettled:
            # They were stored as `loss`, so declaring that confirms them. Under `pnl`
            # they must be sent again.
            changes["unsettled"] = dict(row.unsettled)
            del changes["unsettled"][UNDECLARED_PITS]
        moves_verdicts = bool(changes.keys() - LABELS)
        settings = settings_of(session, row, changes=changes)

        def store() -> None:
            store_settings(session, caller, row, changes, self.wanted.reason)
            if moves_verdicts:
                follow(service, session, row, EVERY_VERDICT)
            views.append(portfolio_view(session, row))

        return Draft(
            changes=sentences(row, changes),
            banks=[self.bank],
            is_supervisory=not _reserved(row).isdisjoint(changes),
            covered={self.bank: [self.portfolio]} if moves_verdicts else NO_PORTFOLIO,
            since=date.min,
            applied_to=lambda record: with_settings(record, settings),
            store=store,
            answer=lambda: Saved(views[-1], is_new=False),
        )


def differing(row: Portfolio, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of these settings that the portfolio does not have already."""
    return {
        name: value for name, value in settings.items() if value != getattr(row, name)
    }


def with_settings(record: PortfolioRecord, settings: PortfolioState) -> PortfolioRecord:
    """Return a portfolio's record as it would be under other settings."""
    return replace(record, portfolio=settings.holding(record.values))


def sentences(row: Portfolio, changes: Mapping[str, Any]) -> list[str]:
    """Return a sentence for each setting that changes."""
    before = {name: getattr(row, name) for name in changes}
    phrases = changed_settings(to_jsonable_python(before), to_jsonable_python(changes))
    name = f"{row.bank}/{row.id}"
    described = [f"In {name}, change {phrase}." for phrase in phrases]
    if row.revision and not changes.keys().isdisjoint(CONVENTIONS):
        described.append(
            f"Only later files of {name} are read in the new way. If its stored days "
            "were read wrongly, send them again, or the count will mix the two."
        )
    if changes.get("challenger_of") and not row.challenger_of:
        described.append(
            f"As a challenger, {name} has no multiplier in force, no cases and no "
            "place in any total, and it is never late. Its closed periods keep their "
            "verdicts."
        )
    elif "challenger_of" in changes and not changes["challenger_of"]:
        described.append(
            f"From now on, {name} has cases and counts in totals. The periods that "
            "closed while it was a challenger have no multiplier until they are rerun."
        )
    return described


def store_settings(
    session: Session,
    caller: Caller,
    row: Portfolio,
    changes: Mapping[str, Any],
    reason: str | None,
) -> None:
    """Change a locked portfolio's settings, and record who did so and why."""
    record_event(
        session,
        EventKind.PORTFOLIO_CHANGED,
        caller,
        row.bank,
        row.id,
        before={name: getattr(row, name) for name in changes},
        after=changes,
        reason=reason,
    )
    for name, value in changes.items():
        setattr(row, name, value)


def _reserved(row: Portfolio) -> set[str]:
    """Return the settings of a portfolio that only a supervisor may change."""
    # A desk that could call itself a challenger would shed its multiplier and cases.
    reserved = SUPERVISORS_ALONE | BINDING_DEFAULTS | {"challenger_of"}
    if row.revision:
        # Once there are days, a change of level could wipe out a failed eligibility.
        reserved.add("level")
    return reserved


def _check(
    caller: Caller, row: Portfolio, first_date: date | None, changes: Mapping[str, Any]
) -> None:
    """Raise an error unless the caller may make these changes, and they make sense."""
    check_reserved(caller, changes.keys() & _reserved(row))
    check_life(changes.get("opened", row.opened), changes.get("closed", row.closed))
    closed = changes.get("closed")
    if closed and first_date and closed < first_date:
        message = (
            f"A portfolio cannot close on {closed}, before its first day on "
            f"{first_date}. To take its days back, withdraw them."
        )
        raise Invalid(message, [Fault(field="closed", message=message)])
