"""An in-process service with two banks and a key for each role.

Runs happen only when a test says so.
"""

from datetime import date

from fastapi.testclient import TestClient

from app.api import create_app
from app.cli.demo_data import recent_weekdays
from app.jobs.catching_up import follow_clock, follow_notices
from app.jobs.job import run_next
from app.keys.service import ensure_admin_key
from app.service import connect
from app.settings import Settings
from app.storage.schema import migrate
from app.storage.tables.policy import PolicyVersion
from tests.desks import rows_on

ADMIN_KEY = "admin-key-for-tests"
P = "/v1/banks/acme/portfolios/equities"
SUBMISSIONS = "/v1/banks/acme/submissions"


def quiet_days(count, last=date(2024, 12, 31), exceptions=(), **more):
    """Return weekdays with a VaR of 10, and a loss of 15 at the given positions."""
    return rows_on(recent_weekdays(count, last), exceptions, **more)


_prepared_routers = {}


def app_for(service):
    """Return a new application, with the routers that an earlier one has prepared.

    FastAPI takes a fifth of a second over that. A route finds its service in the
    request, so it serves any application.
    """
    app = create_app(service)
    for place, route in enumerate(app.router.routes):
        if hasattr(route, "original_router"):
            key = id(route.original_router)
            app.router.routes[place] = _prepared_routers.setdefault(key, route)
    return app


def open_client(service, key):
    return TestClient(app_for(service), headers={"Authorization": f"Bearer {key}"})


class World:
    """A service with the banks `acme` and `rival`, and acme's portfolio at `P`.

    Its clients are `nobody`, `viewer`, `bank`, `rival`, `supervisor` and `admin`.
    """

    def __init__(self, **settings):
        self.service = connect(Settings(admin_key=ADMIN_KEY, **settings))
        migrate(self.service.db)
        ensure_admin_key(self.service)
        # A suite of one test keeps the tests of the service quick.
        terms = {"suite": [{"method": "binomial"}]}
        with self.service.db.write() as session:
            session.add(PolicyVersion(version=2, terms=terms, reason="tests"))
        self.open_app()
        for bank in ("acme", "rival"):
            self.admin.post(
                "/v1/banks", json={"id": bank, "name": bank.title()}
            ).raise_for_status()
        self.issue_keys()
        self.bank.put(P, json={}).raise_for_status()

    def open_app(self):
        self.app = app_for(self.service)
        self.nobody = TestClient(self.app)
        self.admin = self.client(ADMIN_KEY)
        self.keys = {"admin": ADMIN_KEY}

    def issue_keys(self):
        self.bank = self.holder("bank", "acme")
        self.rival = self.holder("bank", "rival")
        self.supervisor = self.holder("supervisor")
        self.viewer = self.holder("viewer")

    def client(self, key):
        return TestClient(self.app, headers={"Authorization": f"Bearer {key}"})

    def holder(self, role, bank=None):
        """Issue a key, keep it in `keys`, and return a client that sends it."""
        answer = self.admin.post("/v1/keys", json={"role": role, "bank": bank})
        key = answer.raise_for_status().json()["key"]
        self.keys[bank or role] = key
        return self.client(key)

    def submit(self, days, headers=None, **params):
        """Submit a file's content or a list of days as acme, and return the answer."""
        if isinstance(days, bytes | str):
            body = {"content": days}
        else:
            body = {"json": {"observations": days}}
        return self.bank.post(
            SUBMISSIONS,
            params={"portfolio": "equities", **params},
            headers=headers,
            **body,
        )

    def work(self, most=1000):
        """Catch up with notices and the clock, do waiting runs, and count them."""
        follow_notices(self.service, 600)
        follow_clock(self.service, 600)
        done = 0
        while done < most and run_next(self.service):
            done += 1
        return done

    def settle(self, days, **params):
        """Submit, do the runs, and return the receipt."""
        response = self.submit(days, **params)
        assert response.status_code == 202, response.text
        self.work()
        return response.json()

    def verdict(self, period="latest"):
        response = self.supervisor.get(f"{P}/verdicts/{period}")
        assert response.status_code == 200, response.text
        return response.json()

    def stored(self, portfolio="equities", **params):
        """Return the days that are stored for one of acme's portfolios."""
        path = f"/v1/banks/acme/portfolios/{portfolio}/observations"
        answer = self.bank.get(path, params={"limit": 10_000, **params})
        return answer.raise_for_status().json()["items"]

    def events(self, kind):
        page = self.supervisor.get("/v1/events", params={"limit": 1000}).json()
        return [event for event in page["items"] if event["type"] == kind]

    def todo(self, who="supervisor"):
        """Return the worklist's counts, without the items that verdicts add."""
        counts = getattr(self, who).get("/v1/worklist").json()["counts"]
        return {
            kind: n
            for kind, n in counts.items()
            if not kind.endswith(("light", "watch", "doubt", "corrected"))
        }

    def work_items(self, kind=None, who="supervisor"):
        params = {"limit": 10_000}
        if kind:
            params["kind"] = kind
        answer = getattr(self, who).get("/v1/worklist", params=params)
        return answer.raise_for_status().json()["items"]

    def acknowledge(self):
        """Acknowledge all of the usual portfolio's removals and corrections."""
        path = f"{P}/exceptions/acknowledge"
        self.supervisor.post(path, json={"reason": "Seen"}).raise_for_status()
        self.work()

    def mark_all_as_seen(self):
        items = [item["id"] for item in self.work_items() if item["dismissable"]]
        if items:
            answer = self.supervisor.post("/v1/worklist/dismiss", json={"items": items})
            assert answer.json()["items"] == items
