"""The client's methods for cases, the worklist and overviews."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from pydantic_core import to_jsonable_python

from tailwatch.client.calls import Calls
from tailwatch.client.connection import route
from tailwatch.client.tables import Rows
from tailwatch.schemas.peers import Peers
from tailwatch.schemas.register import (
    Acknowledged,
    AcknowledgedSubmission,
    Case,
    Cases,
    ExceptionEntry,
)
from tailwatch.schemas.supervision import BankOverview, Dismissed, MarketDay, WorkItem


class SupervisionCalls(Calls):
    """Follows cases and work items, and takes their steps."""

    def exceptions(
        self, bank: str, portfolio: str, **filters: Any
    ) -> Rows[ExceptionEntry]:
        """Return a portfolio's exceptions. `filters` are the route's parameters."""
        path = route("banks", bank, "portfolios", portfolio, "exceptions")
        return self._list(ExceptionEntry, path, **filters)

    def cases(
        self,
        first: date | str | None = None,
        last: date | str | None = None,
        **filters: Any,
    ) -> Rows[Case]:
        """Return the cases from `first` to `last`, across portfolios.

        `filters` are `bank`, `status`, `cause`, `overdue` and the like.
        """
        span = to_jsonable_python({"from": first, "to": last})
        return self._list(Case, route("exceptions"), **span, **filters)

    def explain(
        self,
        cases: Sequence[Case],
        text: str,
        cause: str | None = None,
        plan: str | None = None,
    ) -> list[Case]:
        """Give the bank's explanation of the cases, and return them updated."""
        return self._step("explanation", cases, text=text, cause=cause, plan=plan)

    def accept(self, cases: Sequence[Case], reason: str | None = None) -> list[Case]:
        """Accept the explanations of the cases, and return them updated."""
        return self._step("accept", cases, reason=reason)

    def send_back(
        self, cases: Sequence[Case], question: str, due: date | str | None = None
    ) -> list[Case]:
        """Send the cases back to the bank with a question, and return them updated."""
        return self._step("return", cases, question=question, due=due)

    def _step(self, name: str, cases: Sequence[Case], **body: Any) -> list[Case]:
        """Take one step on all the cases, each at the version that was read."""
        path = route("exceptions", name)
        ids = [
            case.model_dump(include={"bank", "portfolio", "date", "version"})
            for case in cases
        ]
        return self._post(Cases, path, exceptions=ids, **body).items

    def worklist(
        self, bank: str | None = None, kind: str | None = None
    ) -> Rows[WorkItem]:
        """Return the work items, of every bank and kind unless one is named."""
        return self._list(WorkItem, route("worklist"), bank=bank, kind=kind)

    def dismiss(
        self, items: Sequence[WorkItem], reason: str | None = None
    ) -> list[str]:
        """Dismiss work items, and return the ids of those that were dismissed."""
        path = route("worklist", "dismiss")
        ids = [item.id for item in items]
        return self._post(Dismissed, path, items=ids, reason=reason).items

    def market_days(
        self,
        first: date | str | None = None,
        last: date | str | None = None,
        bank: str | None = None,
    ) -> Rows[MarketDay]:
        """Return how many portfolios and banks had an exception, day by day."""
        span = to_jsonable_python({"from": first, "to": last})
        return self._list(MarketDay, route("market-days"), **span, bank=bank)

    def bank_overview(self, bank: str, period: str | None = None) -> BankOverview:
        """Return a bank's own verdicts, its business lines and its exceptions."""
        return self._get(BankOverview, route("banks", bank, "overview"), period=period)

    def review(self, bank: str, period: str | None = None) -> str:
        """Return a bank's review of a quarter, as one printable HTML file."""
        path = route("banks", bank, "report")
        return self.request("GET", path, params={"period": period}).text

    def peers(self, bank: str, portfolio: str, period: str | None = None) -> Peers:
        """Return where a portfolio stands among those of every bank."""
        path = route("banks", bank, "portfolios", portfolio, "peers")
        return self._get(Peers, path, period=period)

    def acknowledge(
        self,
        bank: str,
        portfolio: str,
        reason: str,
        dates: Sequence[date | str] | None = None,
    ) -> list[date]:
        """Acknowledge the corrections of those days, or all that wait.

        Return the dates that were acknowledged.
        """
        path = route(
            "banks", bank, "portfolios", portfolio, "exceptions", "acknowledge"
        )
        return self._post(Acknowledged, path, reason=reason, dates=dates).dates

    def acknowledge_submission(
        self, bank: str, submission: str, reason: str
    ) -> AcknowledgedSubmission:
        """Acknowledge all that one submission removed or made better."""
        path = route("banks", bank, "submissions", submission, "acknowledge")
        return self._post(AcknowledgedSubmission, path, reason=reason)
