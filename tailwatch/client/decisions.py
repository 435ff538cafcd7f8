"""The client's methods for rulings, reruns, the policy and calendars."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from tailwatch.client.calls import Calls
from tailwatch.client.connection import route
from tailwatch.client.tables import Rows
from tailwatch.schemas.discretion import CalendarView, RulingReceipt, RulingView
from tailwatch.schemas.four_eyes import ProposalView
from tailwatch.schemas.policy import PolicyView
from tailwatch.schemas.register import (
    ExceptionEntry,
)
from tailwatch.schemas.terms import Rerun


class DecisionCalls(Calls):
    """Reads decisions, and makes them at once."""

    def rerun(
        self,
        bank: str,
        portfolio: str,
        reason: str,
        periods: Sequence[str] | None = None,
        *,
        dry_run: bool = False,
    ) -> Rerun:
        """Judge closed periods again, under today's terms."""
        proposal = self.propose.rerun(bank, portfolio, reason, periods)
        if dry_run:
            return proposal.preview()
        return proposal.apply().answer

    def rule_out(
        self,
        first: date | str,
        last: date | str,
        reason: str,
        *,
        dry_run: bool = False,
        **fields: Any,
    ) -> RulingReceipt:
        """Leave a range of dates out of the regulatory counts, in one ruling.

        `fields` are the other fields of the request, such as `banks` and `pnl`.
        """
        proposal = self.propose.ruling(first, last, reason, **fields)
        if dry_run:
            return proposal.preview()
        return proposal.apply().answer

    def rulings(self) -> Rows[RulingView]:
        """Return the rulings, newest first, including those that were undone."""
        return self._list(RulingView, route("rulings"))

    def undo_ruling(self, ruling: str, reason: str) -> RulingView:
        """Undo a ruling, and return it."""
        return self.propose.undo(ruling, reason).apply().answer

    def disregard(
        self, bank: str, portfolio: str, day: date | str, reason: str, **fields: Any
    ) -> ExceptionEntry:
        """Leave one day's exception out of the regulatory counts, and return it."""
        proposal = self.propose.disregard(bank, portfolio, day, reason, **fields)
        return proposal.apply().answer

    def reinstate(
        self, bank: str, portfolio: str, day: date | str, reason: str
    ) -> ExceptionEntry:
        """Count a disregarded exception again, and return it."""
        return self.propose.reinstate(bank, portfolio, day, reason).apply().answer

    def proposals(self, status: str | None = None) -> Rows[ProposalView]:
        """Return the decisions that were proposed under four eyes, newest first."""
        return self._list(ProposalView, route("proposals"), status=status)

    def proposal(self, proposal: str) -> ProposalView:
        """Return a proposal, with all of its preview."""
        return self._get(ProposalView, route("proposals", proposal))

    def approve(self, proposal: str, reason: str | None = None) -> ProposalView:
        """Make the decision that another supervisor proposed."""
        path = route("proposals", proposal, "approve")
        return self._post(ProposalView, path, reason=reason)

    def reject(self, proposal: str, reason: str | None = None) -> ProposalView:
        """End a proposal without making its decision."""
        path = route("proposals", proposal, "reject")
        return self._post(ProposalView, path, reason=reason)

    def policy(self) -> PolicyView:
        """Return the policy that is in force."""
        return self._get(PolicyView, route("policy"))

    def policy_versions(self) -> Rows[PolicyView]:
        """Return every version of the policy, newest first."""
        return self._list(PolicyView, route("policy", "versions"))

    def set_policy(
        self, reason: str, *, if_match: str | None = None, **fields: Any
    ) -> PolicyView:
        """Change the terms of the policy that are given, and return it."""
        return self.propose.policy(reason, if_match=if_match, **fields).apply().answer

    def calendar(self, name: str, year: int | None = None) -> CalendarView:
        """Return a holiday calendar."""
        return self._get(CalendarView, route("calendars", name), year=year)

    def set_closing_day(
        self,
        calendar: str,
        day: date | str,
        closed: bool | None,
        reason: str,
        *,
        if_match: str | None = None,
    ) -> CalendarView:
        """Close or open a calendar's day. None restores what the calendar says."""
        proposal = self.propose.closing_day(
            calendar, day, closed, reason, if_match=if_match
        )
        return proposal.apply().answer
