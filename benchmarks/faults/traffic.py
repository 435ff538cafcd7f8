"""Banks that keep submitting, and the checks of what the service accepted."""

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
    """Repeat the request until it has an answer, whatever is down meanwhile."""

    def attempt() -> Value | None:
        with suppress(Unreachable, *OUTAGES):
            return request()
        return None

    return until(attempt, what, timeout=180)


def unless_done(request: Callable[[], object]) -> bool:
    """Make the request, and return True even if it was already carried out.

    An attempt whose answer was lost may have gone through, and then the next is a
    conflict.
    """
    try:
        request()
    except Refused as refusal:
        if refusal.problem.status != 409:
            raise
    return True


class Traffic:
    """Desks that keep submitting during a `with` block, and a ledger of their files."""

    def __init__(self, deployment: Deployment) -> None:
        self.deployment = deployment
        self.admin = deployment.admin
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
        ]
        self._threads.append(threading.Thread(target=self._fall_behind, daemon=True))
        deployment.use_suite(*SUITE)
        self.admin.create_bank(BANK, "Trial")
        for desk in self.desks:
            self.admin.register_portfolio(BANK, desk.name)
            self.admin.wait(
                self.send(self.admin, desk.advance(250)).run_ids, timeout=300
            )

    def expect(self, condition: object, otherwise: str) -> None:
        """Note `otherwise` as a broken promise, unless the condition holds."""
        if not condition:
            self.broken.append(otherwise)

    def send(
        self,
        client: Client,
        content: bytes,
        key: str | None = None,
        reason: str | None = None,
    ) -> Receipt:
        """Submit the file until it is accepted, and enter it in the ledger."""
        key = key or uuid.uuid4().hex
        receipt = insist(
            lambda: client.submit(BANK, content, idempotency_key=key, reason=reason),
            "a receipt",
        )
        self.accepted[receipt.id or ""] = content
        return receipt

    def send_once(self, content: bytes, key: str | None = None) -> httpx.Response:
        """Submit the file without retrying, and enter it in the ledger if accepted."""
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
        """Check that a verdict not marked stale covers all that has been accepted."""
        with suppress(Unreachable):
            verdict = client.verdict(BANK, desk.name)
            if verdict and not verdict.stale:
                seen = (verdict.last, verdict.regulatory.exceptions)
                due = (max(desk.pnl), desk.exceptions)
                self.expect(
                    seen == due,
                    f"an old verdict was served as current for {desk.name}: "
                    f"{seen}, not {due}",
                )

    def _flow(self, desk: Desk) -> None:
        """Submit the desk's days, and do other operations, until the trial ends."""
        others = cycle([self._withdraw, None, self._rule, None, self._cancel, None])
        try:
            with Client(self.deployment.url, self.deployment.key, retries=0) as client:
                while len(desk.pnl) < len(DATES) and not self._over.is_set():
                    self.send(client, desk.advance())
                    operation = next(others)
                    if operation:
                        operation(client, desk)
                    for _ in range(4):
                        self.check_verdict(client, desk)
                        self._over.wait(0.3)
        except Exception as error:
            self.broken.append(f"{desk.name} could not go on: {error!r}")

    def _withdraw(self, client: Client, desk: Desk) -> None:
        """Send a wrong file, with a loss above VaR, and take it back."""
        content = desk.file({max(desk.pnl): -9.0})
        wrong = self.send(client, content, reason="a slip").id or ""
        withdraw = partial(client.withdraw_submission, BANK, wrong, "undone")
        insist(lambda: unless_done(withdraw), "a withdrawal")
        # The withdrawal is stored as a submission too, so the ledger must have it.
        path = f"/v1/banks/{BANK}/submissions"
        receipt = insist(
            lambda: client.request("GET", f"{path}/{wrong}"), "its receipt"
        )
        withdrawal = receipt.json()["withdrawn_by"]
        original = insist(
            lambda: client.request("GET", f"{path}/{withdrawal}/original"), "it"
        )
        self.accepted[withdrawal] = original.content
        self.done["withdrawals"] += 1

    def _rule(self, client: Client, desk: Desk) -> None:
        """Undo the desk's ruling or, if it has none, rule out its last 60 days."""
        days = []
        if not desk.ruled_out:
            days = list(desk.pnl)[-60:]
        own = [{"bank": BANK, "portfolio": desk.name}]

        def attempt() -> bool:
            standing = [
                each
                for each in client.rulings()
                if each.reason == desk.name and not each.undone_at
            ]
            if not days:
                for ruling in standing:
                    client.undo_ruling(ruling.id, "over")
            elif not standing:
                client.rule_out(days[0], days[-1], desk.name, portfolios=own)
            return True

        insist(attempt, "a ruling")
        desk.ruled_out = days
        self.done["rulings made or undone"] += 1

    def _cancel(self, client: Client, desk: Desk) -> None:
        """Start a slow run, and cancel it."""
        tests = [{"method": "esr", "params": {"draws": 19_999, "seed": len(desk.pnl)}}]
        run = insist(lambda: client.start_run(BANK, desk.name, tests=tests), "a run")
        insist(
            lambda: unless_done(lambda: client.cancel_run(run.id)), "its cancellation"
        )
        if insist(lambda: client.run(run.id), "the run").cancelled:
            self.doomed.add(run.id)
            self.done["cancellations"] += 1

    def _fall_behind(self) -> None:
        """Check that the clock counts the missing days of a desk that has gone silent.

        Its allowance is shortened in the database, which stands for midnight.
        """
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
        """Return the number of runs that have each status."""
        query = select(Run.status, func.count()).group_by(Run.status)
        with self.deployment.service.db.read() as session:
            return Counter(dict(session.execute(query).all()))

    def audit(self) -> None:
        """Check the promise once the faults are over, and note what is `broken`.

        Nothing may be lost, stored twice or stuck, and every verdict must be right.
        """
        self._audit_runs()
        self._audit_submissions()
        for desk in self.desks:
            self._audit_desk(desk)
        self.expect(
            not any(verdict.stale for verdict in self.admin.verdicts()),
            "a verdict stayed stale",
        )

    def _audit_runs(self) -> None:
        """Check that every run ends, and that exactly the doomed ones fail."""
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

    def _audit_submissions(self) -> None:
        """Check that each accepted file is stored once, and unchanged."""
        path = f"/v1/banks/{BANK}/submissions"
        stored = {
            receipt["id"]: receipt["sha256"] for receipt in self.admin.items(path)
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
            original = self.admin.request("GET", f"{path}/{name}/original")
            self.expect(original.content == content, f"{name} is altered")

    def _audit_desk(self, desk: Desk) -> None:
        """Check the desk's days, and that it has one current and correct verdict."""
        path = f"/v1/banks/{BANK}/portfolios/{desk.name}"
        days = {
            date.fromisoformat(day["date"]): day["pnl"]
            for day in self.admin.items(f"{path}/observations")
        }
        self.expect(
            days == desk.pnl, f"the days of {desk.name} differ from those accepted"
        )
        self.check_verdict(self.admin, desk)
        history = self.admin.items(f"{path}/verdicts/latest/history")
        self.expect(
            sum(not verdict["stale"] for verdict in history) == 1,
            f"{desk.name} has not exactly one current verdict",
        )
