"""A small client for the HTTP API.

>>> with Client("http://127.0.0.1:8000", key) as client:
...     receipt = client.submit("acme", Path("day.csv").read_bytes(), portfolio="equities")
...     client.wait(receipt.run_ids)
...     print(client.verdict("acme", "equities").light)
"""

import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from typing import Any, Self
from urllib.parse import quote

import httpx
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
from tailwatch.schemas.runs import RunSummary, RunView
from tailwatch.schemas.submissions import Receipt
from tailwatch.schemas.supervision import BankOverview, Dismissed, MarketDay, WorkItem
from tailwatch.schemas.terms import Rerun
from tailwatch.schemas.verdicts import Verdict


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
    return "/v1/" + "/".join(quote(part, safe="") for part in parts)


class Client:
    """Requests that are safe to repeat are retried, with growing pauses, while the service is away."""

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
        self._retries, self._pause = retries, pause

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def request(
        self, method: str, path: str, *, repeatable: bool = True, **options: Any
    ) -> httpx.Response:
        """A request that is not `repeatable` is retried only if it certainly had no effect."""
        options["params"] = {
            name: v for name, v in options.get("params", {}).items() if v is not None
        }
        for attempt in range(self._retries + 1):
            time.sleep(attempt and self._pause * 2 ** (attempt - 1))
            try:
                response = self._http.request(method, path, **options)
            except httpx.TransportError as error:
                trouble, harmless = (
                    str(error) or type(error).__name__,
                    isinstance(error, httpx.ConnectError),
                )
            else:
                if response.is_success:
                    return response
                problem = _problem(response)
                if response.status_code not in (429, 502, 503, 504):
                    raise Refused(problem)
                trouble, harmless = problem.detail, response.status_code == 429
            if not (repeatable or harmless):
                break
        raise Unreachable(
            f"No answer from {self._http.base_url.netloc.decode()}: {trouble}"
        )

    def items(self, path: str, **params: Any) -> Iterator[dict[str, Any]]:
        """Every item of a list, page after page."""
        cursor = None
        while True:
            page = self.request(
                "GET", path, params={"limit": 1000, **params, "cursor": cursor}
            ).json()
            yield from page["items"]
            if (cursor := page["next"]) is None:
                return

    def me(self) -> Identity:
        return Identity.model_validate(self.request("GET", _path("me")).json())

    def banks(self) -> list[BankView]:
        return list(map(BankView.model_validate, self.items(_path("banks"))))

    def portfolios(self, bank: str) -> list[PortfolioView]:
        return list(
            map(
                PortfolioView.model_validate,
                self.items(_path("banks", bank, "portfolios")),
            )
        )

    def portfolio(self, bank: str, name: str) -> PortfolioView:
        return PortfolioView.model_validate(
            self.request("GET", _path("banks", bank, "portfolios", name)).json()
        )

    def keys(self) -> list[KeyView]:
        return list(map(KeyView.model_validate, self.items(_path("keys"))))

    def create_bank(self, bank: str, name: str) -> BankView:
        response = self.request(
            "POST", _path("banks"), json={"id": bank, "name": name}, repeatable=False
        )
        return BankView.model_validate(response.json())

    def set_bank(self, bank: str, **fields: Any) -> BankView:
        """Its `name`, or the `defaults` for its new portfolios."""
        return BankView.model_validate(
            self.request(
                "PUT", _path("banks", bank), json=to_jsonable_python(fields)
            ).json()
        )

    def create_key(
        self, role: str, bank: str | None = None, **fields: Any
    ) -> IssuedKey:
        response = self.request(
            "POST",
            _path("keys"),
            json={"role": role, "bank": bank, **fields},
            repeatable=False,
        )
        return IssuedKey.model_validate(response.json())

    def rotate_key(self, key_id: str, **fields: Any) -> IssuedKey:
        response = self.request(
            "POST", _path("keys", key_id, "rotate"), json=fields, repeatable=False
        )
        return IssuedKey.model_validate(response.json())

    def revoke_key(self, key_id: str) -> None:
        self.request("DELETE", _path("keys", key_id))

    def register_portfolio(
        self, bank: str, portfolio: str, **settings: Any
    ) -> PortfolioView:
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
        """`options` are the route's query parameters. Every retry carries the same idempotency key."""
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex}
        path, options["column"] = (
            _path("banks", bank, "submissions"),
            as_wishes(options.get("column")),
        )
        return Receipt.model_validate(
            self.request(
                "POST", path, content=content, params=options, headers=headers
            ).json()
        )

    def save_layout(self, bank: str, name: str, **options: Any) -> LayoutView:
        """`options` are those of `submit` that say how a file is read, such as `column`."""
        return LayoutView.model_validate(
            self.request(
                "PUT", _path("banks", bank, "layouts", name), json=options
            ).json()
        )

    def layouts(self, bank: str) -> list[LayoutView]:
        return list(
            map(LayoutView.model_validate, self.items(_path("banks", bank, "layouts")))
        )

    def layout(self, bank: str, name: str) -> LayoutView:
        return LayoutView.model_validate(
            self.request("GET", _path("banks", bank, "layouts", name)).json()
        )

    def delete_layout(self, bank: str, name: str) -> None:
        self.request("DELETE", _path("banks", bank, "layouts", name), repeatable=False)

    def withdraw_submission(
        self, bank: str, submission: str, reason: str, *, dry_run: bool = False
    ) -> Receipt:
        path = _path("banks", bank, "submissions", submission, "withdraw")
        return Receipt.model_validate(self._once(path, reason=reason, dry_run=dry_run))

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
        """Withdraw the days from `first` to `last`, or with `fields` only those values."""
        path, span = (
            _path("banks", bank, "portfolios", portfolio, "withdrawals"),
            {"from": first, "to": last},
        )
        return Receipt.model_validate(
            self._once(path, **span, fields=fields, reason=reason, dry_run=dry_run)
        )

    def _once(self, path: str, **body: Any) -> Any:
        return self.request(
            "POST", path, json=to_jsonable_python(body), repeatable=False
        ).json()

    def revisions(self, bank: str, portfolio: str) -> list[RevisionView]:
        return list(
            map(
                RevisionView.model_validate,
                self.items(_path("banks", bank, "portfolios", portfolio, "revisions")),
            )
        )

    def changed_days(
        self, bank: str, portfolio: str, revision: int
    ) -> list[ChangedDay]:
        path = _path("banks", bank, "portfolios", portfolio, "revisions", str(revision))
        return list(map(ChangedDay.model_validate, self.items(path)))

    def exceptions(
        self, bank: str, portfolio: str, **filters: Any
    ) -> list[ExceptionEntry]:
        path = _path("banks", bank, "portfolios", portfolio, "exceptions")
        return list(map(ExceptionEntry.model_validate, self.items(path, **filters)))

    def cases(
        self,
        first: date | str | None = None,
        last: date | str | None = None,
        **filters: Any,
    ) -> list[Case]:
        """The register across portfolios. `filters` are `bank`, `status`, `cause`, `overdue` and the like."""
        span = to_jsonable_python({"from": first, "to": last})
        return list(
            map(Case.model_validate, self.items(_path("exceptions"), **span, **filters))
        )

    def explain(
        self,
        cases: Sequence[Case],
        text: str,
        cause: str | None = None,
        plan: str | None = None,
    ) -> list[Case]:
        return self._step("explanation", cases, text=text, cause=cause, plan=plan)

    def accept(self, cases: Sequence[Case], reason: str | None = None) -> list[Case]:
        return self._step("accept", cases, reason=reason)

    def send_back(
        self, cases: Sequence[Case], question: str, due: date | str | None = None
    ) -> list[Case]:
        return self._step("return", cases, question=question, due=due)

    def _step(self, name: str, cases: Sequence[Case], **body: Any) -> list[Case]:
        ids = [
            case.model_dump(include={"bank", "portfolio", "date", "version"})
            for case in cases
        ]
        return Cases.model_validate(
            self._once(_path("exceptions", name), exceptions=ids, **body)
        ).items

    def worklist(
        self, bank: str | None = None, kind: str | None = None
    ) -> list[WorkItem]:
        return list(
            map(
                WorkItem.model_validate,
                self.items(_path("worklist"), bank=bank, kind=kind),
            )
        )

    def dismiss(
        self, items: Sequence[WorkItem], reason: str | None = None
    ) -> list[str]:
        done = self._once(
            _path("worklist", "dismiss"),
            items=[item.id for item in items],
            reason=reason,
        )
        return Dismissed.model_validate(done).items

    def market_days(
        self,
        first: date | str | None = None,
        last: date | str | None = None,
        bank: str | None = None,
    ) -> list[MarketDay]:
        span = to_jsonable_python({"from": first, "to": last})
        return list(
            map(
                MarketDay.model_validate,
                self.items(_path("market-days"), **span, bank=bank),
            )
        )

    def bank_overview(self, bank: str) -> BankOverview:
        return BankOverview.model_validate(
            self.request("GET", _path("banks", bank, "overview")).json()
        )

    def acknowledge(
        self,
        bank: str,
        portfolio: str,
        reason: str,
        dates: Sequence[date | str] | None = None,
    ) -> list[date]:
        """Acknowledge the removals and corrections of those days, or all that wait."""
        path = _path(
            "banks", bank, "portfolios", portfolio, "exceptions", "acknowledge"
        )
        return Acknowledged.model_validate(
            self._once(path, reason=reason, dates=dates)
        ).dates

    def acknowledge_submission(
        self, bank: str, submission: str, reason: str
    ) -> AcknowledgedSubmission:
        """Acknowledge all that one submission removed or made better."""
        path = _path("banks", bank, "submissions", submission, "acknowledge")
        return AcknowledgedSubmission.model_validate(self._once(path, reason=reason))

    def rerun(
        self,
        bank: str,
        portfolio: str,
        reason: str,
        periods: Sequence[str] | None = None,
        *,
        dry_run: bool = False,
    ) -> Rerun:
        """Judge closed periods under today's terms."""
        path = _path("banks", bank, "portfolios", portfolio, "reruns")
        return Rerun.model_validate(
            self._once(path, reason=reason, periods=periods, dry_run=dry_run)
        )

    def rule_out(
        self, first: date | str, last: date | str, reason: str, **fields: Any
    ) -> RulingReceipt:
        """One ruling over a range of dates. `fields` are `banks`, `portfolios`, `pnl` and `dry_run`."""
        span = {"from": first, "to": last}
        return RulingReceipt.model_validate(
            self._once(_path("rulings"), **span, reason=reason, **fields)
        )

    def rulings(self) -> list[RulingView]:
        return list(map(RulingView.model_validate, self.items(_path("rulings"))))

    def undo_ruling(self, ruling: str, reason: str) -> RulingView:
        return RulingView.model_validate(
            self._once(_path("rulings", ruling, "undo"), reason=reason)
        )

    def calendar(self, name: str, year: int | None = None) -> CalendarView:
        return CalendarView.model_validate(
            self.request("GET", _path("calendars", name), params={"year": year}).json()
        )

    def set_closing_day(
        self, calendar: str, day: date | str, closed: bool | None, reason: str
    ) -> CalendarView:
        path, body = (
            _path("calendars", calendar, "days", str(day)),
            {"closed": closed, "reason": reason},
        )
        return CalendarView.model_validate(self.request("PUT", path, json=body).json())

    def cancel_run(self, run_id: str) -> RunSummary:
        return RunSummary.model_validate(
            self.request("POST", _path("runs", run_id, "cancel")).json()
        )

    def start_group_run(self, **fields: Any) -> RunSummary:
        return RunSummary.model_validate(
            self.request("POST", _path("group-runs"), json=fields).json()
        )

    def start_run(
        self, bank: str, portfolio: str, period: str = "latest", **fields: Any
    ) -> RunSummary:
        path = _path("banks", bank, "portfolios", portfolio, "runs")
        return RunSummary.model_validate(
            self.request("POST", path, json={"period": period, **fields}).json()
        )

    def run(self, run_id: str) -> RunView:
        return RunView.model_validate(self.request("GET", _path("runs", run_id)).json())

    def wait(
        self,
        run_ids: Sequence[str],
        timeout: float = 3600,
        on_end: Callable[[RunView], object] | None = None,
    ) -> list[RunView]:
        """The runs, once all are done. Raises RunFailed, or TimeoutError if that takes too long."""
        deadline, ended = time.monotonic() + timeout, []
        for run_id in run_ids:
            while (run := self.run(run_id)).status in ("queued", "running"):
                if time.monotonic() > deadline:
                    raise TimeoutError(
                        f"Run {run_id} is still {run.status} after {timeout:g} seconds."
                    )
                time.sleep(self._pause)
            if run.status == "failed":
                raise RunFailed(f"Run {run.id} for {run.period} failed: {run.error}")
            ended.append(run)
            if on_end:
                on_end(run)
        return ended

    def verdict(
        self, bank: str, portfolio: str, period: str = "latest"
    ) -> Verdict | None:
        """None while the period's first run is pending."""
        response = self.request(
            "GET", _path("banks", bank, "portfolios", portfolio, "verdicts", period)
        )
        return (
            None
            if response.status_code == 202
            else Verdict.model_validate(response.json())
        )

    def settled_verdict(
        self, bank: str, portfolio: str, period: str = "latest", timeout: float = 3600
    ) -> Verdict:
        """The verdict, once it is neither pending nor stale."""
        deadline = time.monotonic() + timeout
        while (
            verdict := self.verdict(bank, portfolio, period)
        ) is None or verdict.stale:
            if time.monotonic() > deadline:
                raise TimeoutError(
                    f"The verdict for {bank}/{portfolio} is still waiting for its run."
                )
            time.sleep(self._pause)
        return verdict

    def verdicts(
        self,
        period: str | None = None,
        bank: str | None = None,
        light: str | None = None,
        **filters: Any,
    ) -> list[Verdict]:
        """`filters` are `q` and `sort`."""
        found = self.items(
            _path("verdicts"), period=period, bank=bank, light=light, **filters
        )
        return [Verdict.model_validate(item) for item in found]


def _problem(response: httpx.Response) -> ProblemDocument:
    try:
        return ProblemDocument.model_validate_json(response.content)
    except ValueError:  # a proxy's error page, or another service altogether
        detail = f"HTTP {response.status_code} {response.reason_phrase}"
        return ProblemDocument(
            type="about:blank", title=detail, status=response.status_code, detail=detail
        )
