"""Banks that keep submitting, a ledger of what was accepted, and the promise checked against it."""

import hashlib
import threading
import time
import uuid
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta
from functools import partial
from itertools import cycle
from typing import Any, TypeVar

import httpx
from sqlalchemy import func, select, update

from app.cli.demo_data import recent_weekdays
from app.storage.database import OUTAGES
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from benchmarks.faults.desks import BANK, DATES, Desk
from benchmarks.processes import until
from benchmarks.stack import Deployment
from tailwatch.client import Client, Refused, Unreachable
from tailwatch.days.clock import today
from tailwatch.schemas.submissions import Receipt

# Long enough for a kill to land inside a run, short enough to keep up.
SUITE: list[dict[str, Any]] = [
    {"method": "binomial"},
    {"method": "esr", "params": {"draws": 1999}},
]
SILENT_DAYS = 60

Value = TypeVar("Value")


def insist(request: Callable[[], Value | None], what: str) -> Value:
    """Until it has an answer, whatever is down meanwhile."""

    def attempt() -> Value | None:
        with suppress(Unreachable, *OUTAGES):
            return request()
        return None

    return until(attempt, what, timeout=180)


def unless_done(request: Callable[[], object]) -> bool:
    """An attempt whose answer was lost may have gone through, and then the next is a conflict."""
    try:
        request()
    except Refused as refusal:
        if refusal.problem.status != 409:
            raise
    return True


class Traffic:
    def __init__(self, deployment: Deployment) -> None:
        self.deployment, self.admin = deployment, deployment.admin
        self.accepted: dict[str, bytes] = {}  # submission id → its file
        self.doomed: set[str] = set()  # runs that are meant to fail
        self.broken: list[str] = []
        self.done = Counter[str]()  # operations other than submitting
        self.desks = [Desk(f"desk{i}", i) for i in range(3)]
        self.spare = self.desks[-1]  # for the faults to use
        self._over = threading.Event()
        self._threads = [
            threading.Thread(target=self._flow, args=[desk], daemon=True)
            for desk in self.desks[:-1]
        ] + [threading.Thread(target=self._fall_behind, daemon=True)]
        deployment.use_suite(*SUITE)
        self.admin.create_bank(BANK, "Trial")
        for desk in self.desks:
            self.admin.register_portfolio(BANK, desk.name)
            self.admin.wait(
                self.send(self.admin, desk.advance(250)).run_ids, timeout=300
            )

    def expect(self, condition: object, otherwise: str) -> None:
        if not condition:
            self.broken.append(otherwise)

    def send(
        self,
        client: Client,
        content: bytes,
        key: str | None = None,
        reason: str | None = None,
    ) -> Receipt:
        key = key or uuid.uuid4().hex
        receipt = insist(
            lambda: client.submit(BANK, content, idempotency_key=key, reason=reason),
            "a receipt",
        )
        self.accepted[receipt.id or ""] = content
        return receipt

    def send_once(self, content: bytes, key: str | None = None) -> httpx.Response:
        headers = {
            "Authorization": f"Bearer {self.deployment.key}",
            "Idempotency-Key": key or uuid.uuid4().hex,
        }
        response = httpx.post(
            f"{self.deployment.url}/v1/banks/{BANK}/submissions",
            content=content,
            headers=headers,
            trust_env=False,
        )
        if response.status_code == 202:
            self.accepted[response.json()["id"]] = content
        return response

    def check_verdict(self, client: Client, desk: Desk) -> None:
        """A verdict that is not marked stale must be about everything that has been accepted."""
        with suppress(Unreachable):
            verdict = client.verdict(BANK, desk.name)
            if verdict and not verdict.stale:
                seen, due = (
                    (verdict.last, verdict.regulatory.exceptions),
                    (max(desk.pnl), desk.exceptions),
                )
                self.expect(
                    seen == due,
                    f"an old verdict was served as current for {desk.name}: {seen}, not {due}",
                )

    def _flow(self, desk: Desk) -> None:
        others = cycle([self._withdraw, None, self._rule, None, self._cancel, None])
        try:
            with Client(self.deployment.url, self.deployment.key, retries=0) as client:
                while len(desk.pnl) < len(DATES) and not self._over.is_set():
                    self.send(client, desk.advance())
                    if operation := next(others):
                        operation(client, desk)
                    for _ in range(4):
                        self.check_verdict(client, desk)
                        self._over.wait(0.3)
        except Exception as error:
            self.broken.append(f"{desk.name} could not go on: {error!r}")

    def _withdraw(self, client: Client, desk: Desk) -> None:
        """A wrong file, with a loss above VaR, is sent and taken back."""
        wrong = (
            self.send(client, desk.file({max(desk.pnl): -9.0}), reason="a slip").id
            or ""
        )
        insist(
            lambda: unless_done(
                lambda: client.withdraw_submission(BANK, wrong, "undone")
            ),
            "a withdrawal",
        )
        path = f"/v1/banks/{BANK}/submissions"
        undoing = insist(
            lambda: client.request("GET", f"{path}/{wrong}"), "its receipt"
        ).json()["withdrawn_by"]
        self.accepted[undoing] = insist(
            lambda: client.request("GET", f"{path}/{undoing}/original"), "it"
        ).content
        self.done["withdrawals"] += 1

    def _rule(self, client: Client, desk: Desk) -> None:
        """Undoes the desk's ruling over a range, or makes one over its last 60 days."""
        days, own = (
            [] if desk.ruled_out else list(desk.pnl)[-60:],
            [{"bank": BANK, "portfolio": desk.name}],
        )

        def attempt() -> bool:
            standing = [
                each
                for each in client.rulings()
                if each.reason == desk.name and not each.undone_at
            ]
            if days and not standing:
                client.rule_out(days[0], days[-1], desk.name, portfolios=own)
            for ruling in () if days else standing:
                client.undo_ruling(ruling.id, "over")
            return True

        insist(attempt, "a ruling")
        desk.ruled_out = days
        self.done["rulings made or undone"] += 1

    def _cancel(self, client: Client, desk: Desk) -> None:
        tests = [{"method": "esr", "params": {"draws": 19_999, "seed": len(desk.pnl)}}]
        run = insist(lambda: client.start_run(BANK, desk.name, tests=tests), "a run")
        insist(
            lambda: unless_done(lambda: client.cancel_run(run.id)), "its cancellation"
        )
        if insist(lambda: client.run(run.id), "the run").cancelled:
            self.doomed.add(run.id)
            self.done["cancellations"] += 1

    def _fall_behind(self) -> None:
        """A desk has gone silent. Its allowance is shortened in the database, which stands for midnight."""
        days = recent_weekdays(250 + SILENT_DAYS, today() - timedelta(days=1))[:250]

        def midnight(allowed: int) -> bool:
            passed = (
                update(Portfolio)
                .filter_by(id="silent")
                .values(due_within=allowed, followed_on=today() - timedelta(days=7))
            )
            with self.deployment.service.db.write() as session:
                return bool(session.connection().execute(passed).rowcount)

        def counts(client: Client, missing: int) -> bool:
            time.sleep(0.3)
            verdict = client.verdict(BANK, "silent")
            return bool(
                verdict
                and not verdict.stale
                and verdict.regulatory.exceptions == missing
            )

        try:
            with Client(self.deployment.url, self.deployment.key, retries=0) as client:
                insist(
                    lambda: client.register_portfolio(
                        BANK, "silent", calendar="weekdays"
                    ),
                    "the desk",
                )
                self.send(
                    client, Desk("silent", 0).file({day: day.day / 99 for day in days})
                )
                for missing in cycle(range(1, SILENT_DAYS)):
                    insist(partial(midnight, SILENT_DAYS - missing), "midnight")
                    insist(
                        partial(counts, client, missing),
                        f"the clock to count {missing} missing days",
                    )
                    self.done["recomputations by the clock"] += 1
                    if self._over.wait(3):
                        return
        except Exception as error:
            self.broken.append(f"the silent desk could not go on: {error!r}")

    def __enter__(self) -> "Traffic":
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        for thread in self._threads:
            thread.join(150)

    def runs_by_status(self) -> Counter[str]:
        with self.deployment.service.db.read() as session:
            return Counter(
                dict(
                    session.execute(
                        select(Run.status, func.count()).group_by(Run.status)
                    ).all()
                )
            )

    def audit(self) -> None:
        """Once the faults are over: nothing lost, nothing twice, nothing stuck, and every verdict right."""
        until(
            lambda: set(self.runs_by_status()) <= {"done", "failed"},
            "every run to end",
            timeout=300,
            pause=0.5,
        )
        with self.deployment.service.db.read() as session:
            failed = set(session.scalars(select(Run.id).filter_by(status="failed")))
        self.expect(
            failed == self.doomed,
            f"these runs failed, or should have: {failed ^ self.doomed}",
        )
        path = f"/v1/banks/{BANK}"
        stored = {
            receipt["id"]: receipt["sha256"]
            for receipt in self.admin.items(f"{path}/submissions")
        }
        due = {
            name: hashlib.sha256(content).hexdigest()
            for name, content in self.accepted.items()
        }
        self.expect(
            stored == due,
            f"submissions were lost or stored twice: {stored.keys() ^ due.keys()}",
        )
        for name, content in self.accepted.items():
            self.expect(
                self.admin.request("GET", f"{path}/submissions/{name}/original").content
                == content,
                f"{name} is altered",
            )
        for desk in self.desks:
            days = {
                date.fromisoformat(day["date"]): day["pnl"]
                for day in self.admin.items(
                    f"{path}/portfolios/{desk.name}/observations"
                )
            }
            self.expect(
                days == desk.pnl, f"the days of {desk.name} differ from those accepted"
            )
            self.check_verdict(self.admin, desk)
            history = self.admin.items(
                f"{path}/portfolios/{desk.name}/verdicts/latest/history"
            )
            self.expect(
                sum(not verdict["stale"] for verdict in history) == 1,
                f"{desk.name} has not exactly one current verdict",
            )
        self.expect(
            not any(verdict.stale for verdict in self.admin.verdicts()),
            "a verdict stayed stale",
        )
