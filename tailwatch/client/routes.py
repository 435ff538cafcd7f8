"""The client, with a method for each route of the API."""

import time
from collections.abc import Callable, Sequence
from datetime import date
from http import HTTPStatus
from typing import Any

from pydantic_core import to_jsonable_python

from tailwatch.client.answers import Model, read_answer
from tailwatch.client.connection import Connection, only_if, route
from tailwatch.client.errors import RunFailed
from tailwatch.client.proposals import Proposer
from tailwatch.schemas.banks import BankView
from tailwatch.schemas.discretion import CalendarView, RulingReceipt, RulingView
from tailwatch.schemas.keys import IssuedKey, KeyView
from tailwatch.schemas.layouts import LayoutView, as_wishes
from tailwatch.schemas.observations import ChangedDay, RevisionView
from tailwatch.schemas.policy import PolicyView
from tailwatch.schemas.portfolios import PortfolioView
from tailwatch.schemas.register import (
    Acknowledged,
    AcknowledgedSubmission,
    Case,
    Cases,
    ExceptionEntry,
)
from tailwatch.schemas.runs import RequestedRun, RunSummary, RunView
from tailwatch.schemas.submissions import Receipt
from tailwatch.schemas.supervision import BankOverview, Dismissed, MarketDay, WorkItem
from tailwatch.schemas.terms import Rerun
from tailwatch.schemas.verdicts import Verdict


class Client(Connection):
    """A connection to the service at `url`, as the holder of `key`.

    While the service is away, a request that is safe to repeat is sent again up to
    `retries` times. The first pause is `pause` seconds, and each is twice the last. A
    refusal raises `Refused`, and no answer raises `Unreachable`.

    A method that makes a decision, such as `set_policy`, applies it at once. To see
    its effects first, use `propose`.
    """

    @property
    def propose(self) -> Proposer:
        """Return the means to describe a decision, preview it and confirm it."""
        return Proposer(self)

    def _get(self, model: type[Model], path: str, /, **params: Any) -> Model:
        """Return the document at a path, as the model."""
        response = self.request("GET", path, params=params)
        return read_answer(model, response.json())

    def _list(self, model: type[Model], path: str, /, **params: Any) -> list[Model]:
        """Return every item of the list at a path, each as the model."""
        return [read_answer(model, item) for item in self.items(path, **params)]

    def _post(self, model: type[Model], path: str, /, **body: Any) -> Model:
        """Post a body, and return the answer as the model."""
        response = self.request("POST", path, json=to_jsonable_python(body))
        return read_answer(model, response.json())

    def banks(self) -> list[BankView]:
        """Return the banks that this key may see."""
        return self._list(BankView, route("banks"))

    def bank(self, bank: str) -> BankView:
        """Return one bank, with the defaults for its new portfolios."""
        return self._get(BankView, route("banks", bank))

    def portfolios(self, bank: str) -> list[PortfolioView]:
        """Return a bank's portfolios."""
        return self._list(PortfolioView, route("banks", bank, "portfolios"))

    def portfolio(self, bank: str, name: str) -> PortfolioView:
        """Return one portfolio, with its settings."""
        return self._get(PortfolioView, route("banks", bank, "portfolios", name))

    def keys(self) -> list[KeyView]:
        """Return the keys, without their secrets."""
        return self._list(KeyView, route("keys"))

    def create_bank(self, bank: str, name: str) -> BankView:
        """Create a bank with the id `bank`, and return it."""
        return self._post(BankView, route("banks"), id=bank, name=name)

    def set_bank(
        self, bank: str, *, if_match: str | None = None, **fields: Any
    ) -> BankView:
        """Change a bank's `name` or `defaults`. See `Proposer.bank_settings`."""
        proposal = self.propose.bank_settings(bank, if_match=if_match, **fields)
        return proposal.apply().answer

    def create_key(
        self, role: str, bank: str | None = None, **fields: Any
    ) -> IssuedKey:
        """Issue a key, and return it with its secret, which is shown this once."""
        return self._post(IssuedKey, route("keys"), role=role, bank=bank, **fields)

    def rotate_key(self, key_id: str, **fields: Any) -> IssuedKey:
        """Issue a key's successor, with the same role, bank and label."""
        return self._post(IssuedKey, route("keys", key_id, "rotate"), **fields)

    def revoke_key(self, key_id: str) -> None:
        """Stop a key at once."""
        self.request("DELETE", route("keys", key_id))

    def register_portfolio(
        self, bank: str, portfolio: str, *, if_match: str | None = None, **settings: Any
    ) -> PortfolioView:
        """Register a portfolio, or change the settings given, and return it."""
        proposal = self.propose.portfolio_settings(
            bank, portfolio, if_match=if_match, **settings
        )
        return proposal.apply().answer

    def submit(
        self,
        bank: str,
        content: bytes,
        *,
        idempotency_key: str | None = None,
        **options: Any,
    ) -> Receipt:
        """Send a file, and return its receipt.

        `options` are the route's query parameters. Every retry carries the same
        idempotency key, so the file is never stored twice.
        """
        path = route("banks", bank, "submissions")
        headers = {}
        if idempotency_key:
            headers["Idempotency-Key"] = idempotency_key
        options["column"] = as_wishes(options.get("column"))
        response = self.request(
            "POST", path, content=content, params=options, headers=headers
        )
        return read_answer(Receipt, response.json())

    def save_layout(
        self, bank: str, name: str, *, if_match: str | None = None, **options: Any
    ) -> LayoutView:
        """Save a layout under a name, and return it.

        `options` are those of `submit` that say how a file is read, such as `column`.
        """
        path = route("banks", bank, "layouts", name)
        response = self.request("PUT", path, json=options, headers=only_if(if_match))
        return read_answer(LayoutView, response.json())

    def layouts(self, bank: str) -> list[LayoutView]:
        """Return a bank's saved layouts."""
        return self._list(LayoutView, route("banks", bank, "layouts"))

    def layout(self, bank: str, name: str) -> LayoutView:
        """Return one saved layout."""
        return self._get(LayoutView, route("banks", bank, "layouts", name))

    def delete_layout(self, bank: str, name: str) -> None:
        """Delete a saved layout."""
        self.request("DELETE", route("banks", bank, "layouts", name), repeatable=False)

    def withdraw_submission(
        self, bank: str, submission: str, reason: str, *, dry_run: bool = False
    ) -> Receipt:
        """Undo a submission, and return the receipt of that withdrawal."""
        path = route("banks", bank, "submissions", submission, "withdraw")
        return self._post(Receipt, path, reason=reason, dry_run=dry_run)

    def withdraw(
        self,
        bank: str,
        portfolio: str,
        reason: str,
        first: date | str | None = None,
        last: date | str | None = None,
        fields: Sequence[str] | None = None,
        *,
        dry_run: bool = False,
    ) -> Receipt:
        """Withdraw the days from `first` to `last`, or only their `fields`."""
        path = route("banks", bank, "portfolios", portfolio, "withdrawals")
        span = {"from": first, "to": last}
        return self._post(
            Receipt, path, **span, fields=fields, reason=reason, dry_run=dry_run
        )

    def revisions(self, bank: str, portfolio: str) -> list[RevisionView]:
        """Return the submissions and withdrawals that changed a portfolio."""
        path = route("banks", bank, "portfolios", portfolio, "revisions")
        return self._list(RevisionView, path)

    def changed_days(
        self, bank: str, portfolio: str, revision: int
    ) -> list[ChangedDay]:
        """Return the days that one revision changed, with old and new values."""
        path = route("banks", bank, "portfolios", portfolio, "revisions", str(revision))
        return self._list(ChangedDay, path)

    def exceptions(
        self, bank: str, portfolio: str, **filters: Any
    ) -> list[ExceptionEntry]:
        """Return a portfolio's exceptions. `filters` are the route's parameters."""
        path = route("banks", bank, "portfolios", portfolio, "exceptions")
        return self._list(ExceptionEntry, path, **filters)

    def cases(
        self,
        first: date | str | None = None,
        last: date | str | None = None,
        **filters: Any,
    ) -> list[Case]:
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
    ) -> list[WorkItem]:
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
    ) -> list[MarketDay]:
        """Return how many portfolios and banks had an exception, day by day."""
        span = to_jsonable_python({"from": first, "to": last})
        return self._list(MarketDay, route("market-days"), **span, bank=bank)

    def bank_overview(self, bank: str) -> BankOverview:
        """Return a bank's own verdicts, its business lines and its exceptions."""
        return self._get(BankOverview, route("banks", bank, "overview"))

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

    def rulings(self) -> list[RulingView]:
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

    def policy(self) -> PolicyView:
        """Return the policy that is in force."""
        return self._get(PolicyView, route("policy"))

    def policy_versions(self) -> list[PolicyView]:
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

    def cancel_run(self, run_id: str) -> RunSummary:
        """Stop a run that is waiting or running, and return it."""
        return self._post(RunSummary, route("runs", run_id, "cancel"))

    def start_group_run(self, **fields: Any) -> RunSummary:
        """Start a joint test of several portfolios, and return its run."""
        return self._post(RunSummary, route("group-runs"), **fields)

    def start_run(
        self, bank: str, portfolio: str, period: str = "latest", **fields: Any
    ) -> RunSummary:
        """Start a backtest of one portfolio's period, and return its run."""
        path = route("banks", bank, "portfolios", portfolio, "runs")
        return self._post(RunSummary, path, period=period, **fields)

    def requested_runs(self) -> list[RequestedRun]:
        """Return the runs that this key has asked for, the newest request first."""
        return self._list(RequestedRun, route("runs"))

    def run(self, run_id: str) -> RunView:
        """Return a run, with its results if it has finished."""
        return self._get(RunView, route("runs", run_id))

    def wait(
        self,
        run_ids: Sequence[str],
        timeout: float = 3600,
        on_end: Callable[[RunView], object] | None = None,
    ) -> list[RunView]:
        """Return the runs once all have ended, calling `on_end` with each in turn.

        Raise `RunFailed` if one fails, or `TimeoutError` after `timeout` seconds.
        """
        deadline = time.monotonic() + timeout
        ended = []
        for run_id in run_ids:
            run = self.run(run_id)
            while run.status not in ("done", "failed"):
                if time.monotonic() > deadline:
                    raise TimeoutError(
                        f"Run {run_id} is still {run.status} after {timeout:g} seconds."
                    )
                time.sleep(self._pause)
                run = self.run(run_id)
            if run.status == "failed":
                raise RunFailed(f"Run {run.id} for {run.period} failed: {run.error}")
            ended.append(run)
            if on_end:
                on_end(run)
        return ended

    def verdict(
        self, bank: str, portfolio: str, period: str = "latest"
    ) -> Verdict | None:
        """Return a period's verdict, or None while its first run is pending."""
        path = route("banks", bank, "portfolios", portfolio, "verdicts", period)
        response = self.request("GET", path)
        if response.status_code == HTTPStatus.ACCEPTED:
            return None
        return read_answer(Verdict, response.json())

    def settled_verdict(
        self, bank: str, portfolio: str, period: str = "latest", timeout: float = 3600
    ) -> Verdict:
        """Return the verdict, once it is neither pending nor stale.

        Raise `TimeoutError` after `timeout` seconds.
        """
        deadline = time.monotonic() + timeout
        while True:
            verdict = self.verdict(bank, portfolio, period)
            if verdict is not None and not verdict.stale:
                return verdict
            if time.monotonic() > deadline:
                raise TimeoutError(
                    f"The verdict for {bank}/{portfolio} is still waiting for its run."
                )
            time.sleep(self._pause)

    def verdicts(
        self,
        period: str | None = None,
        bank: str | None = None,
        light: str | None = None,
        **filters: Any,
    ) -> list[Verdict]:
        """Return the current verdicts. `filters` are `q`, `flaw` and `sort`."""
        path = route("verdicts")
        return self._list(
            Verdict, path, period=period, bank=bank, light=light, **filters
        )
