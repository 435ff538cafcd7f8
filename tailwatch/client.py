"""A small client for the HTTP API.

>>> with Client("http://127.0.0.1:8000", key) as client:
...     content = Path("day.csv").read_bytes()
...     receipt = client.submit("acme", content, portfolio="equities")
...     client.wait(receipt.run_ids)
...     print(client.verdict("acme", "equities").light)
"""

import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from http import HTTPStatus
from typing import Any, Self, TypeVar
from urllib.parse import quote

import httpx
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from tailwatch.problems import ProblemDocument
from tailwatch.schemas.banks import BankView
from tailwatch.schemas.discretion import CalendarView, RulingReceipt, RulingView
from tailwatch.schemas.keys import Identity, IssuedKey, KeyView
from tailwatch.schemas.layouts import LayoutView, as_wishes
from tailwatch.schemas.observations import ChangedDay, RevisionView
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

_Model = TypeVar("_Model", bound=BaseModel)

# The answers of a service that is busy or away, and may do better in a moment.
_TRY_AGAIN = (
    HTTPStatus.TOO_MANY_REQUESTS,
    HTTPStatus.BAD_GATEWAY,
    HTTPStatus.SERVICE_UNAVAILABLE,
    HTTPStatus.GATEWAY_TIMEOUT,
)


class Refused(Exception):
    """The service answered with a problem document."""

    def __init__(self, problem: ProblemDocument) -> None:
        super().__init__(problem.detail)
        self.problem = problem


class Unreachable(Exception):
    """No usable answer came, even after retrying."""


class RunFailed(Exception):
    """A run that was waited for ended as `failed`."""


def _path(*parts: str) -> str:
    """Return a route's path under /v1, with each part quoted."""
    return "/v1/" + "/".join(quote(part, safe="") for part in parts)


class Client:
    """A connection to the service at `url`, as the holder of `key`.

    While the service is away, a request that is safe to repeat is sent again up to
    `retries` times. The first pause is `pause` seconds, and each is twice the last. A
    refusal raises `Refused`, and no answer raises `Unreachable`.
    """

    def __init__(
        self,
        url: str,
        key: str,
        *,
        retries: int = 6,
        pause: float = 0.25,
        timeout: float = 120,
    ) -> None:
        self._http = httpx.Client(
            base_url=url, headers={"Authorization": f"Bearer {key}"}, timeout=timeout
        )
        self._retries = retries
        self._pause = pause

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections to the service."""
        self._http.close()

    def request(
        self, method: str, path: str, *, repeatable: bool = True, **options: Any
    ) -> httpx.Response:
        """Send a request to any route, and return its successful response.

        `options` are those of httpx. Query parameters that are None are left out. A
        request that is not `repeatable` is retried only if it certainly had no effect.
        """
        params = options.get("params", {})
        options["params"] = {
            name: value for name, value in params.items() if value is not None
        }
        for attempt in range(self._retries + 1):
            if attempt > 0:
                time.sleep(self._pause * 2 ** (attempt - 1))
            try:
                response = self._http.request(method, path, **options)
            except httpx.TransportError as error:
                trouble = str(error) or type(error).__name__
                had_no_effect = isinstance(error, httpx.ConnectError)
            else:
                if response.is_success:
                    return response
                problem = _problem(response)
                if response.status_code not in _TRY_AGAIN:
                    raise Refused(problem)
                trouble = problem.detail
                had_no_effect = response.status_code == HTTPStatus.TOO_MANY_REQUESTS
            if not (repeatable or had_no_effect):
                break
        address = self._http.base_url.netloc.decode()
        raise Unreachable(f"No answer from {address}: {trouble}")

    def items(self, path: str, **params: Any) -> Iterator[dict[str, Any]]:
        """Yield every item of a list, page after page."""
        cursor = None
        while True:
            query = {"limit": 1000, **params, "cursor": cursor}
            page = self.request("GET", path, params=query).json()
            yield from page["items"]
            cursor = page["next"]
            if cursor is None:
                return

    def _get(self, model: type[_Model], path: str, /, **params: Any) -> _Model:
        """Return the document at a path, as the model."""
        response = self.request("GET", path, params=params)
        return model.model_validate(response.json())

    def _list(self, model: type[_Model], path: str, /, **params: Any) -> list[_Model]:
        """Return every item of the list at a path, each as the model."""
        return [model.model_validate(item) for item in self.items(path, **params)]

    def _post_once(self, model: type[_Model], path: str, /, **body: Any) -> _Model:
        """Post a body that is not safe to repeat, and return the answer."""
        response = self.request(
            "POST", path, json=to_jsonable_python(body), repeatable=False
        )
        return model.model_validate(response.json())

    def me(self) -> Identity:
        """Return the role and the bank of this client's key."""
        return self._get(Identity, _path("me"))

    def banks(self) -> list[BankView]:
        """Return the banks that this key may see."""
        return self._list(BankView, _path("banks"))

    def portfolios(self, bank: str) -> list[PortfolioView]:
        """Return a bank's portfolios."""
        return self._list(PortfolioView, _path("banks", bank, "portfolios"))

    def portfolio(self, bank: str, name: str) -> PortfolioView:
        """Return one portfolio, with its settings."""
        return self._get(PortfolioView, _path("banks", bank, "portfolios", name))

    def keys(self) -> list[KeyView]:
        """Return the keys, without their secrets."""
        return self._list(KeyView, _path("keys"))

    def create_bank(self, bank: str, name: str) -> BankView:
        """Create a bank with the id `bank`, and return it."""
        response = self.request(
            "POST", _path("banks"), json={"id": bank, "name": name}, repeatable=False
        )
        return BankView.model_validate(response.json())

    def set_bank(self, bank: str, **fields: Any) -> BankView:
        """Change a bank's `name`, or the `defaults` for its new portfolios."""
        body = to_jsonable_python(fields)
        response = self.request("PUT", _path("banks", bank), json=body)
        return BankView.model_validate(response.json())

    def create_key(
        self, role: str, bank: str | None = None, **fields: Any
    ) -> IssuedKey:
        """Issue a key, and return it with its secret, which is shown this once."""
        response = self.request(
            "POST",
            _path("keys"),
            json={"role": role, "bank": bank, **fields},
            repeatable=False,
        )
        return IssuedKey.model_validate(response.json())

    def rotate_key(self, key_id: str, **fields: Any) -> IssuedKey:
        """Issue a key's successor, with the same role, bank and label."""
        response = self.request(
            "POST", _path("keys", key_id, "rotate"), json=fields, repeatable=False
        )
        return IssuedKey.model_validate(response.json())

    def revoke_key(self, key_id: str) -> None:
        """Stop a key at once."""
        self.request("DELETE", _path("keys", key_id))

    def register_portfolio(
        self, bank: str, portfolio: str, **settings: Any
    ) -> PortfolioView:
        """Register a portfolio, or change the settings given, and return it."""
        response = self.request(
            "PUT",
            _path("banks", bank, "portfolios", portfolio),
            json=to_jsonable_python(settings),
        )
        return PortfolioView.model_validate(response.json())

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
        path = _path("banks", bank, "submissions")
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex}
        options["column"] = as_wishes(options.get("column"))
        response = self.request(
            "POST", path, content=content, params=options, headers=headers
        )
        return Receipt.model_validate(response.json())

    def save_layout(self, bank: str, name: str, **options: Any) -> LayoutView:
        """Save a layout under a name, and return it.

        `options` are those of `submit` that say how a file is read, such as `column`.
        """
        path = _path("banks", bank, "layouts", name)
        response = self.request("PUT", path, json=options)
        return LayoutView.model_validate(response.json())

    def layouts(self, bank: str) -> list[LayoutView]:
        """Return a bank's saved layouts."""
        return self._list(LayoutView, _path("banks", bank, "layouts"))

    def layout(self, bank: str, name: str) -> LayoutView:
        """Return one saved layout."""
        return self._get(LayoutView, _path("banks", bank, "layouts", name))

    def delete_layout(self, bank: str, name: str) -> None:
        """Delete a saved layout."""
        self.request("DELETE", _path("banks", bank, "layouts", name), repeatable=False)

    def withdraw_submission(
        self, bank: str, submission: str, reason: str, *, dry_run: bool = False
    ) -> Receipt:
        """Undo a submission, and return the receipt of that withdrawal."""
        path = _path("banks", bank, "submissions", submission, "withdraw")
        return self._post_once(Receipt, path, reason=reason, dry_run=dry_run)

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
        path = _path("banks", bank, "portfolios", portfolio, "withdrawals")
        span = {"from": first, "to": last}
        return self._post_once(
            Receipt, path, **span, fields=fields, reason=reason, dry_run=dry_run
        )

    def revisions(self, bank: str, portfolio: str) -> list[RevisionView]:
        """Return the submissions and withdrawals that changed a portfolio."""
        path = _path("banks", bank, "portfolios", portfolio, "revisions")
        return self._list(RevisionView, path)

    def changed_days(
        self, bank: str, portfolio: str, revision: int
    ) -> list[ChangedDay]:
        """Return the days that one revision changed, with old and new values."""
        path = _path("banks", bank, "portfolios", portfolio, "revisions", str(revision))
        return self._list(ChangedDay, path)

    def exceptions(
        self, bank: str, portfolio: str, **filters: Any
    ) -> list[ExceptionEntry]:
        """Return a portfolio's exceptions. `filters` are the route's parameters."""
        path = _path("banks", bank, "portfolios", portfolio, "exceptions")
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
        return self._list(Case, _path("exceptions"), **span, **filters)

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
        path = _path("exceptions", name)
        ids = [
            case.model_dump(include={"bank", "portfolio", "date", "version"})
            for case in cases
        ]
        return self._post_once(Cases, path, exceptions=ids, **body).items

    def worklist(
        self, bank: str | None = None, kind: str | None = None
    ) -> list[WorkItem]:
        """Return the work items, of every bank and kind unless one is named."""
        return self._list(WorkItem, _path("worklist"), bank=bank, kind=kind)

    def dismiss(
        self, items: Sequence[WorkItem], reason: str | None = None
    ) -> list[str]:
        """Dismiss work items, and return the ids of those that were dismissed."""
        path = _path("worklist", "dismiss")
        ids = [item.id for item in items]
        return self._post_once(Dismissed, path, items=ids, reason=reason).items

    def market_days(
        self,
        first: date | str | None = None,
        last: date | str | None = None,
        bank: str | None = None,
    ) -> list[MarketDay]:
        """Return how many portfolios and banks had an exception, day by day."""
        span = to_jsonable_python({"from": first, "to": last})
        return self._list(MarketDay, _path("market-days"), **span, bank=bank)

    def bank_overview(self, bank: str) -> BankOverview:
        """Return a bank's own verdicts, its business lines and its exceptions."""
        return self._get(BankOverview, _path("banks", bank, "overview"))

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
        path = _path(
            "banks", bank, "portfolios", portfolio, "exceptions", "acknowledge"
        )
        return self._post_once(Acknowledged, path, reason=reason, dates=dates).dates

    def acknowledge_submission(
        self, bank: str, submission: str, reason: str
    ) -> AcknowledgedSubmission:
        """Acknowledge all that one submission removed or made better."""
        path = _path("banks", bank, "submissions", submission, "acknowledge")
        return self._post_once(AcknowledgedSubmission, path, reason=reason)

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
        path = _path("banks", bank, "portfolios", portfolio, "reruns")
        return self._post_once(
            Rerun, path, reason=reason, periods=periods, dry_run=dry_run
        )

    def rule_out(
        self, first: date | str, last: date | str, reason: str, **fields: Any
    ) -> RulingReceipt:
        """Leave a range of dates out of the regulatory counts, in one ruling.

        `fields` are `banks`, `portfolios`, `pnl` and `dry_run`.
        """
        path = _path("rulings")
        span = {"from": first, "to": last}
        return self._post_once(RulingReceipt, path, **span, reason=reason, **fields)

    def rulings(self) -> list[RulingView]:
        """Return the rulings, newest first, including those that were undone."""
        return self._list(RulingView, _path("rulings"))

    def undo_ruling(self, ruling: str, reason: str) -> RulingView:
        """Undo a ruling, and return it."""
        path = _path("rulings", ruling, "undo")
        return self._post_once(RulingView, path, reason=reason)

    def calendar(self, name: str, year: int | None = None) -> CalendarView:
        """Return a holiday calendar."""
        return self._get(CalendarView, _path("calendars", name), year=year)

    def set_closing_day(
        self, calendar: str, day: date | str, closed: bool | None, reason: str
    ) -> CalendarView:
        """Close or open a calendar's day. None restores what the calendar says."""
        path = _path("calendars", calendar, "days", str(day))
        response = self.request("PUT", path, json={"closed": closed, "reason": reason})
        return CalendarView.model_validate(response.json())

    def cancel_run(self, run_id: str) -> RunSummary:
        """Stop a run that is waiting or running, and return it."""
        response = self.request("POST", _path("runs", run_id, "cancel"))
        return RunSummary.model_validate(response.json())

    def start_group_run(self, **fields: Any) -> RunSummary:
        """Start a joint test of several portfolios, and return its run."""
        response = self.request("POST", _path("group-runs"), json=fields)
        return RunSummary.model_validate(response.json())

    def start_run(
        self, bank: str, portfolio: str, period: str = "latest", **fields: Any
    ) -> RunSummary:
        """Start a backtest of one portfolio's period, and return its run."""
        path = _path("banks", bank, "portfolios", portfolio, "runs")
        response = self.request("POST", path, json={"period": period, **fields})
        return RunSummary.model_validate(response.json())

    def requested_runs(self) -> list[RequestedRun]:
        """Return the runs that this key has asked for, the newest request first."""
        return self._list(RequestedRun, _path("runs"))

    def run(self, run_id: str) -> RunView:
        """Return a run, with its results if it has finished."""
        return self._get(RunView, _path("runs", run_id))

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
            while run.status in ("queued", "running"):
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
        path = _path("banks", bank, "portfolios", portfolio, "verdicts", period)
        response = self.request("GET", path)
        if response.status_code == HTTPStatus.ACCEPTED:
            return None
        return Verdict.model_validate(response.json())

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
        """Return the current verdicts. `filters` are `q` and `sort`."""
        path = _path("verdicts")
        return self._list(
            Verdict, path, period=period, bank=bank, light=light, **filters
        )


def _problem(response: httpx.Response) -> ProblemDocument:
    """Return the problem document of an error response, or make one from its status."""
    try:
        return ProblemDocument.model_validate_json(response.content)
    except ValueError:  # a proxy's error page, or another service altogether
        detail = f"HTTP {response.status_code} {response.reason_phrase}"
        return ProblemDocument(
            type="about:blank", title=detail, status=response.status_code, detail=detail
        )
