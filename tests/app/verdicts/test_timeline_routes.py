"""The timeline as pages and as CSV."""

import csv
import io
import socket
from contextlib import contextmanager
from datetime import date
from threading import Thread

import httpx
import pytest
import uvicorn
from sqlalchemy.exc import OperationalError

from app.access import OPERATOR
from app.exports import streaming
from app.timeline import export, service
from tailwatch.problems import Conflict
from tailwatch.schemas.timeline import USUAL_COLUMNS
from tests.wires import Wire
from tests.world import P, quiet_days

TIMELINE = "/v1/timeline"
ALL = service.Selection(OPERATOR, None, None, date.min, date.max)


def items(client, **params):
    """Return the rows of all the pages."""
    found = []
    while True:
        page = client.get(TIMELINE, params=params).raise_for_status().json()
        found += page["items"]
        if page["next"] is None:
            return found
        params["cursor"] = page["next"]


def exported(client, **params):
    answer = client.get(TIMELINE + ".csv", params=params).raise_for_status()
    return list(csv.DictReader(io.StringIO(answer.text)))


def add(world, name, days, bank="acme"):
    """Register a portfolio and send its days. No run is done."""
    world.admin.put(f"/v1/banks/{bank}/portfolios/{name}").raise_for_status()
    world.admin.post(
        f"/v1/banks/{bank}/submissions",
        params={"portfolio": name},
        json={"observations": days},
    ).raise_for_status()


def add_three(world):
    add(world, "rates", quiet_days(4))
    add(world, "credit", quiet_days(4), "rival")
    add(world, "Fx", quiet_days(4))


def test_rows_agree_with_real_verdicts(lite):
    days = quiet_days(300, exceptions=[20, 100, 110, 120, 130, 140, 270, 280])
    dates = [day["date"] for day in days]
    settings = {
        "calendar": "weekdays",
        "rulebooks": [{"from": dates[275], "rulebook": "basel2"}],
        "discretions": [
            {"kind": "add_on", "value": 0.5, "from": dates[290], "reason": "why"}
        ],
    }
    lite.supervisor.put(P, json=settings).raise_for_status()
    lite.submit(days[:200] + days[201:]).raise_for_status()
    ruling = {"from": dates[105], "to": dates[115], "reason": "why"}
    lite.supervisor.post("/v1/rulings", json=ruling).raise_for_status()
    disregard = f"{P}/exceptions/{dates[120]}/disregard"
    lite.supervisor.post(disregard, json={"reason": "why"}).raise_for_status()
    rows = items(lite.viewer)
    assert [row["date"] for row in rows] == dates
    assert rows[200]["pnl"] is None

    chosen = [rows[place] for place in (10, 200, 249, 274, 275, 299)]
    for row in chosen:
        lite.bank.post(f"{P}/runs", json={"period": row["date"]}).raise_for_status()
    lite.work()
    for row in chosen:
        regulatory = lite.verdict(row["date"])["regulatory"]
        assert row["exceptions"] == regulatory["exceptions"]
        assert row["light"] == regulatory["count_light"]
        assert row["multiplier"] == regulatory["multiplier"]
        assert row["rulebook"] == regulatory["rulebook"]
    assert [row["multiplier"] for row in chosen] == [None, None, 1.7, 1.7, 3.0, 3.9]
    assert rows[-1]["outlook"] == pytest.approx(lite.verdict()["outlook"]["expected"])


def test_pages_of_any_size_give_the_same_rows(world, monkeypatch):
    add_three(world)
    rows = items(world.viewer)
    assert len(rows) == 12
    monkeypatch.setattr(service, "NAMES_AT_ONCE", 2)
    for limit in (1, 3, 4, 12):
        assert items(world.viewer, limit=limit) == rows
    monkeypatch.setattr(service, "MOST_PORTFOLIOS_A_PAGE", 1)
    assert items(world.viewer) == rows
    assert len(world.viewer.get(TIMELINE).json()["items"]) < 12


@pytest.mark.parametrize("read", [items, exported])
def test_filters(lite, read):
    add_three(lite)
    assert [row["portfolio"] for row in read(lite.viewer)[::4]] == [
        "Fx",
        "rates",
        "credit",
    ]
    assert len(read(lite.viewer, bank="acme")) == 8
    assert len(read(lite.viewer, portfolio="rates")) == 4
    one_day = {"from": "2024-12-30", "to": "2024-12-30"}
    assert [row["date"] for row in read(lite.viewer, **one_day)] == ["2024-12-30"] * 3


@pytest.mark.parametrize("read", [items, exported])
def test_a_bank_sees_only_itself(lite, read):
    add_three(lite)
    assert {row["bank"] for row in read(lite.rival)} == {"rival"}
    assert read(lite.rival, bank="acme") == []
    assert read(lite.rival, portfolio="rates") == []


def test_a_cursor_from_another_key_shows_no_other_bank(lite):
    add_three(lite)
    cursor = lite.viewer.get(TIMELINE, params={"limit": 1}).json()["next"]
    assert {row["bank"] for row in items(lite.rival, cursor=cursor)} == {"rival"}


@pytest.mark.parametrize(
    ("params", "cause"),
    [
        ({"limit": 10_001}, "limit"),
        ({"cursor": "nonsense"}, "cursor"),
        ({"from": "yesterday"}, "ISO 8601"),
        ({"from": "2024-02-01", "to": "2024-01-01"}, "must not be before"),
    ],
)
def test_bad_input_is_named(lite, params, cause):
    answer = lite.viewer.get(TIMELINE, params=params)
    assert answer.status_code == 422
    assert cause in answer.text


def test_the_etag_follows_a_ruling(lite):
    lite.submit(quiet_days(40, exceptions=[39]))
    known = {"If-None-Match": lite.viewer.get(TIMELINE).headers["etag"]}
    assert lite.viewer.get(TIMELINE, headers=known).status_code == 304
    ruling = {"from": "2024-12-31", "to": "2024-12-31", "reason": "why"}
    lite.supervisor.post("/v1/rulings", json=ruling).raise_for_status()
    assert lite.viewer.get(TIMELINE, headers=known).status_code == 200


def with_var_95(days):
    return [day | {"var": {"0.99": 10, "0.95": 7}} for day in days]


def test_every_level_has_a_column_for_those_who_see_it(world):
    add(world, "credit", quiet_days(1), "rival")
    add(world, "rates", with_var_95(quiet_days(1)))
    assert items(world.viewer)[0]["var_95"] == 7
    assert [row["var_95"] for row in exported(world.viewer)] == ["7.0", ""]
    assert "var_95" not in exported(world.rival)[0]


def test_a_name_stays_text(lite):
    add(lite, "=1+1", quiet_days(1))
    assert exported(lite.viewer)[0]["portfolio"] == "'=1+1"


def test_the_stream_holds_no_connection_while_it_waits(world):
    add_three(world)
    db = world.service.db
    rows = export.timeline_rows(db, ALL, USUAL_COLUMNS)
    assert {db.engine.pool.checkedout() for _ in rows} == {0}


def test_a_file_that_would_lack_a_level_breaks_off(lite):
    add_three(lite)
    rows = export.timeline_rows(lite.service.db, ALL, USUAL_COLUMNS)
    add(lite, "rates", with_var_95(quiet_days(1, date(2025, 1, 2))))
    with pytest.raises(Conflict, match="var_95"):
        list(rows)


def test_the_client_follows_the_pages_into_a_frame(lite, monkeypatch):
    add(lite, "rates", with_var_95(quiet_days(4)))
    add(lite, "credit", quiet_days(4), "rival")
    monkeypatch.setattr(service, "MOST_PORTFOLIOS_A_PAGE", 1)
    rows = Wire(lite).client("viewer").timeline(first=date(2024, 12, 30))
    assert [row.portfolio for row in rows] == ["rates", "rates", "credit", "credit"]
    frame = rows.to_frame()
    assert list(frame["var_99"]) == [10] * 4
    assert list(frame["var_95"].dropna()) == [7, 7]
    assert "es_97.5" in frame
    assert frame["date"].dt.day.tolist() == [30, 31, 30, 31]


@contextmanager
def served(app):
    """Serve the application on a free port of loopback, and give its address."""
    server = uvicorn.Server(uvicorn.Config(app, lifespan="off", log_config=None))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = Thread(target=server.run, args=([listener],))
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


def test_a_real_client_sees_a_failure_in_mid_stream(lite, monkeypatch):
    add_three(lite)

    def fail_on_rates(db, portfolio, first, last):
        if portfolio.id == "rates":
            raise OperationalError("SELECT", None, OSError("the database is away"))
        return service.rows_of(db, portfolio, first, last)

    monkeypatch.setattr(streaming, "CHUNK_CHARACTERS", 1)
    monkeypatch.setattr(export, "rows_of", fail_on_rates)
    key = {"Authorization": f"Bearer {lite.keys['viewer']}"}
    parts = []
    with (
        served(lite.app) as url,
        httpx.Client(headers=key, trust_env=False) as client,
        client.stream("GET", f"{url}{TIMELINE}.csv") as answer,
        pytest.raises(httpx.RemoteProtocolError),
    ):
        parts.extend(answer.iter_text())
    lines = "".join(parts).splitlines()
    assert '"Fx"' in lines[-2]
    assert streaming.INCOMPLETE in lines[-1]
