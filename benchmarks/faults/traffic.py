"""Banks that keep submitting, a ledger of what was accepted, and the promise checked against it."""

import hashlib
import json
import threading
import uuid
from collections import Counter
from contextlib import suppress
from datetime import date

import httpx
import numpy as np
from sqlalchemy import func, select

from app.cli.demo_data import recent_weekdays
from app.storage.tables.runs import Run
from benchmarks.processes import until
from benchmarks.stack import Deployment
from tailwatch.client import Client, Unreachable
from tailwatch.schemas.submissions import Receipt

BANK = "trial"
DATES = recent_weekdays(9000, date(2024, 12, 31))
# Long enough for a kill to land inside a run, short enough to keep up.
SUITE = [{"method": "binomial"}, {"method": "esr"}]


class Desk:
    """One portfolio, used by one thread at a time, and the P&L that it has had accepted."""

    def __init__(self, name: str, seed: int) -> None:
        self.name, self.rng = name, np.random.default_rng(seed)
        self.pnl: dict[date, float] = {}

    def file(self, days: dict[date, float]) -> bytes:
        rows = [
            {
                "portfolio": self.name,
                "date": str(day),
                "pnl": pnl,
                "var": {"0.99": 2.0},
                "es": {"0.975": 2 + day.day / 99},
            }
            for day, pnl in days.items()
        ]
        return json.dumps({"observations": rows}).encode()

    def advance(self, count: int = 1) -> bytes:
        days = {day: round(self.rng.normal(), 6) for day in DATES[len(self.pnl) : len(self.pnl) + count]}
        self.pnl |= days
        return self.file(days)

    @property
    def exceptions(self) -> int:
        return sum(pnl < -2 for pnl in list(self.pnl.values())[-250:])


class Traffic:
    def __init__(self, deployment: Deployment) -> None:
        self.deployment, self.admin = deployment, deployment.admin
        self.accepted: dict[str, bytes] = {}  # submission id → its file
        self.doomed: set[str] = set()  # runs that are meant to fail
        self.broken: list[str] = []
        self.desks = [Desk(f"desk{i}", i) for i in range(3)]
        self.spare = self.desks[-1]  # for the faults to use
        self._over = threading.Event()
        self._threads = [
            threading.Thread(target=self._flow, args=[desk], daemon=True) for desk in self.desks[:-1]
        ]
        deployment.use_suite(*SUITE)
        self.admin.create_bank(BANK, "Trial")
        for desk in self.desks:
            self.admin.register_portfolio(BANK, desk.name)
            self.admin.wait(self.send(self.admin, desk.advance(250)).run_ids, timeout=300)

    def expect(self, condition: object, otherwise: str) -> None:
        if not condition:
            self.broken.append(otherwise)

    def send(
        self, client: Client, content: bytes, key: str | None = None, reason: str | None = None
    ) -> Receipt:
        key = key or uuid.uuid4().hex

        def attempt() -> Receipt | None:
            with suppress(Unreachable):
                return client.submit(BANK, content, idempotency_key=key, reason=reason)
            return None

        receipt = until(attempt, "a submission to be accepted", timeout=120)
        self.accepted[receipt.id or ""] = content
        return receipt

    def send_once(self, content: bytes) -> httpx.Response:
        headers = {"Authorization": f"Bearer {self.deployment.key}"}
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
                seen, due = (verdict.last, verdict.regulatory.exceptions), (max(desk.pnl), desk.exceptions)
                self.expect(
                    seen == due, f"an old verdict was served as current for {desk.name}: {seen}, not {due}"
                )

    def _flow(self, desk: Desk) -> None:
        try:
            with Client(self.deployment.url, self.deployment.key, retries=0) as client:
                while len(desk.pnl) < len(DATES) and not self._over.is_set():
                    self.send(client, desk.advance())
                    for _ in range(4):
                        self.check_verdict(client, desk)
                        self._over.wait(0.2)
        except Exception as error:
            self.broken.append(f"{desk.name} could not go on: {error!r}")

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
            return Counter(dict(session.execute(select(Run.status, func.count()).group_by(Run.status)).all()))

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
        self.expect(failed == self.doomed, f"these runs failed, or should have: {failed ^ self.doomed}")
        path = f"/v1/banks/{BANK}"
        stored = {receipt["id"]: receipt["sha256"] for receipt in self.admin.items(f"{path}/submissions")}
        due = {name: hashlib.sha256(content).hexdigest() for name, content in self.accepted.items()}
        self.expect(stored == due, f"submissions were lost or stored twice: {stored.keys() ^ due.keys()}")
        for name, content in self.accepted.items():
            self.expect(
                self.admin.request("GET", f"{path}/submissions/{name}/original").content == content,
                f"{name} is altered",
            )
        for desk in self.desks:
            days = {
                date.fromisoformat(day["date"]): day["pnl"]
                for day in self.admin.items(f"{path}/portfolios/{desk.name}/observations")
            }
            self.expect(days == desk.pnl, f"the days of {desk.name} differ from those accepted")
            self.check_verdict(self.admin, desk)
            history = self.admin.items(f"{path}/portfolios/{desk.name}/verdicts/latest/history")
            self.expect(
                sum(not verdict["stale"] for verdict in history) == 1,
                f"{desk.name} has not exactly one current verdict",
            )
        self.expect(not any(verdict.stale for verdict in self.admin.verdicts()), "a verdict stayed stale")
