"""Changes a bank's name and defaults, and can give its portfolios those defaults."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.decisions.drafts import NO_PORTFOLIO, Decision, Draft, announce
from app.decisions.portfolio_settings import (
    differing,
    sentences,
    store_settings,
    with_settings,
)
from app.records.events import record_event
from app.records.loading import settings_of
from app.records.portfolios import find_bank, lock_names, locked
from app.service import Service
from app.storage.tables.banks import Bank
from app.storage.tables.portfolios import Portfolio
from app.web.conditional import check_unchanged
from tailwatch.problems import Fault, Invalid
from tailwatch.schemas.banks import BankSettings, BankView
from tailwatch.schemas.documents import Document, etag_of
from tailwatch.schemas.errors import validated
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.portfolios import PortfolioSettings
from tailwatch.verdicts.record import PortfolioRecord
from tailwatch.wording.changes import changed_settings


def bank_view(bank: Bank) -> BankView:
    """Return a bank as the API shows it."""
    view = BankView.model_validate(bank)
    view.etag = etag_of(bank.name, bank.defaults)
    return view


class SetBank(Decision[BankView]):
    """Change a bank's name or defaults.

    The portfolios that exist already take only the defaults in `apply_to_existing`.
    """

    bank: str
    wanted: BankSettings
    if_match: str | None = None

    def draft(
        self, service: Service, session: Session, caller: Caller
    ) -> Draft[BankView]:
        """Describe what changes in the bank, and in each of its portfolios."""
        bank = find_bank(session, caller, self.bank)
        caller.require(Action.SUPERVISE)
        lock_names(session, self.bank)
        session.refresh(bank)
        check_unchanged(self.if_match, bank_view(bank).etag, f"The bank {self.bank!r}")
        name = self.wanted.name or bank.name
        defaults = self._defaults(bank)
        portfolio_changes = self._portfolio_changes(session, bank, defaults)
        new_settings = {
            row.id: settings_of(session, row, changes=changes)
            for row, changes in portfolio_changes.items()
        }
        covered = {self.bank: sorted(new_settings)} if new_settings else NO_PORTFOLIO
        described = _sentences(bank, name, defaults)
        for row, changes in portfolio_changes.items():
            described += sentences(row, changes)

        def applied_to(record: PortfolioRecord) -> PortfolioRecord:
            if record.portfolio.id not in new_settings:
                return record
            return with_settings(record, new_settings[record.portfolio.id])

        def store() -> None:
            self._store_bank(
                session, caller, bank, {"name": name, "defaults": defaults}
            )
            for row, changes in portfolio_changes.items():
                store_settings(session, caller, row, changes, self.wanted.reason)
            if covered:
                announce(service, session, date.min, covered)

        return Draft(
            changes=described,
            banks=[self.bank],
            is_supervisory=defaults != bank.defaults or bool(covered),
            covered=covered,
            since=date.min,
            applied_to=applied_to,
            store=store,
            answer=lambda: bank_view(bank),
        )

    def _defaults(self, bank: Bank) -> Document:
        """Return the bank's defaults as they would be afterwards."""
        if "defaults" not in self.wanted.model_fields_set:
            return bank.defaults
        if self.wanted.defaults is None:
            return {}
        return self.wanted.defaults.model_dump(
            mode="json", exclude_unset=True, exclude_none=True
        )

    def _portfolio_changes(
        self, session: Session, bank: Bank, defaults: Document
    ) -> dict[Portfolio, dict[str, Any]]:
        """Lock the bank's portfolios, and return the changes of each that has any."""
        names = self.wanted.apply_to_existing
        if not names:
            return {}
        for name in names:
            if name not in defaults and name not in bank.defaults:
                message = f"The bank has no default for {name} to apply."
                raise Invalid(
                    message, [Fault(field="apply_to_existing", message=message)]
                )
        found = {}
        for row in session.scalars(locked(select(Portfolio).filter_by(bank=bank.id))):
            changes = differing(row, _applied(row, names, bank.defaults, defaults))
            if changes:
                found[row] = changes
        return found

    def _store_bank(
        self, session: Session, caller: Caller, bank: Bank, values: Mapping[str, Any]
    ) -> None:
        """Set those of the bank's own fields that differ, and record the event."""
        after = {
            name: value
            for name, value in values.items()
            if value != getattr(bank, name)
        }
        if not after:
            return
        before = {name: getattr(bank, name) for name in after}
        details = {"before": before, "after": after, "reason": self.wanted.reason}
        record_event(session, EventKind.BANK_CHANGED, caller, bank.id, None, **details)
        for name, value in after.items():
            setattr(bank, name, value)


def _applied(
    row: Portfolio, names: Sequence[str], old_defaults: Document, defaults: Document
) -> dict[str, Any]:
    """Return the values that the named settings of a portfolio take from the defaults.

    In a list of dated entries, the portfolio keeps those that are its own. The bank's
    change of rulebook wins over one of its own on the same day.
    """
    old = PortfolioSettings(**old_defaults).as_stored()
    new = PortfolioSettings(**defaults).as_stored()
    values = {name: new[name] for name in names}
    for name in values.keys() & {"rulebooks", "discretions"}:
        shared = old[name] + new[name]
        own = [entry for entry in getattr(row, name) if entry not in shared]
        if name == "rulebooks":
            taken = {entry["from"] for entry in new[name]}
            own = [entry for entry in own if entry["from"] not in taken]
        values[name] = own + new[name]
    return validated(PortfolioSettings, values).as_stored(only_given=True)


def _sentences(bank: Bank, name: str, defaults: Document) -> list[str]:
    """Return a sentence for a new name, and for each default that changes."""
    described = []
    if name != bank.name:
        described.append(f"Rename the bank from {bank.name} to {name}.")
    after = dict.fromkeys(bank.defaults) | defaults
    for phrase in changed_settings(bank.defaults, after):
        described.append(f"In the defaults of {bank.id}, change {phrase}.")
    return described
