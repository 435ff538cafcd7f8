"""The bulk tables: their rows, their filters, and who may read them."""

import csv
import io
import json
from datetime import UTC, date, datetime

import pytest
from sqlalchemy import update

from app.exports import results, streaming
from app.exports.tables import RESULT_COLUMNS
from app.storage.tables.runs import Run
from tailwatch.days.fields import SCALARS
from tailwatch.schemas.tables import ResultRow
from tests.wires import Wire
from tests.world import P, quiet_days

TABLES = ("observations", "exceptions", "results", "audit", "verdicts")
FORMULA = "=1+1"
EVERY_FIELD = {
    "date": "2024-12-31",
    "pnl": -1.25,
    "actual_pnl": -1.5,
    "theoretical_pnl": -1.0,
    "var": {"0.95": 5.0, "0.9875": 9.0, "0.99": 10.0},
    "es": {"0.9875": 12.0},
    "pit": 0.6,
    "volatility": 4.0,
    "capital_var": 30.0,
    "stressed_var": 60.0,
    "capital_es": 70.0,
    "stress_scenario": 20.0,
}


def table(caller, name, **params):
    response = caller.get(f"/v1/{name}.csv", params=params).raise_for_status()
    assert "unknown-parameters" not in response.headers
    return list(csv.DictReader(io.StringIO(response.text, ""), strict=True))


def column(rows, name):
    return [row[name] for row in rows]


def add_portfolio(world, name, days):
    world.bank.put(f"/v1/banks/acme/portfolios/{name}", json={}).raise_for_status()
    world.settle(days, portfolio=name)


def fail_waiting_runs(world):
    with world.service.db.write() as session:
        waiting = update(Run).filter_by(status="queued")
        session.execute(waiting.values(status="failed", error="No memory"))


def test_no_stored_value_is_dropped(world):
    world.settle([EVERY_FIELD])
    (row,) = table(world.viewer, "observations")
    for name in SCALARS:
        assert float(row[name]) == EVERY_FIELD[name]
    assert row["var_95"] == "5.0"
    assert row["var_97.5"] == ""
    assert json.loads(row["other_levels"]) == {"es_98.75": 12.0, "var_98.75": 9.0}
    (day,) = Wire(world).client("viewer").observations()
    assert day.model_dump(mode="json", exclude={"bank", "portfolio"}) == EVERY_FIELD


def test_observations_follow_their_filters(world):
    days = quiet_days(5)
    world.settle(days)
    add_portfolio(world, "rates", days)
    before = datetime.now(UTC)
    world.settle([days[-1] | {"pnl": 7.5}], reason="A late trade")
    span = {"portfolio": "equities", "from": "2024-12-30", "to": "2024-12-31"}
    rows = table(world.viewer, "observations", **span)
    assert column(rows, "date") == ["2024-12-30", "2024-12-31"]
    assert rows[-1]["pnl"] == "7.5"
    client = Wire(world).client("viewer")
    (old,) = client.observations("acme", "equities", date(2024, 12, 31), as_of=before)
    assert old.pnl == days[-1]["pnl"]


def test_small_pages_give_the_same_files(world, monkeypatch):
    for name in ("a", "b", "c"):
        add_portfolio(world, name, quiet_days(70, exceptions=[3, 69]))
    whole = {name: table(world.admin, name) for name in TABLES}
    monkeypatch.setattr(streaming, "PAGE_SIZE", 1)
    monkeypatch.setattr(streaming, "CHUNK_CHARACTERS", 2000)
    monkeypatch.setattr(results, "PERIODS_IN_A_PAGE", 1)
    for name in TABLES:
        assert len(whole[name]) > 3
        assert table(world.admin, name) == whole[name]


@pytest.mark.parametrize(
    ("name", "key", "filters"),
    [
        ("exceptions", "date", {"status": "open", "missing": False}),
        ("exceptions", "date", {"from": "2024-12-31", "bank": "acme"}),
        ("audit", "summary", {"type": "submission.accepted", "to": "2999-01-01"}),
        ("audit", "summary", {"bank": "rival"}),
    ],
)
def test_a_table_has_the_rows_of_its_list(lite, name, key, filters):
    lite.settle(quiet_days(40, exceptions=[5, 20, 39]))
    lite.bank.post(f"{P}/exceptions/2024-12-31/explanation", json={"text": "A gap"})
    listed = lite.supervisor.get(f"/v1/{name}", params=filters).json()["items"]
    rows = table(lite.supervisor, name, **filters)
    assert 0 < len(rows) < len(table(lite.supervisor, name))
    assert column(rows, key) == column(listed, key)


def test_results_say_what_they_lack(world):
    def latest(**filters):
        (row,) = table(world.viewer, "results", period="latest", **filters)
        return row

    days = quiet_days(42)
    world.submit(days[:40])
    assert latest(method="binomial")["verdict_status"] == "pending"
    fail_waiting_runs(world)
    assert latest()["verdict_status"] == "failed"
    assert latest()["error"] == "No memory"
    world.settle(days[40:41])
    current = latest()
    assert current["verdict_status"] == "current"
    assert current["n"] == "41"
    assert current["run"] == world.verdict()["run"]
    assert table(world.viewer, "results", method="kupiec") == []
    world.submit(days[41:])
    assert latest() == current | {"verdict_status": "stale"}
    assert latest(method="kupiec")["method"] == ""
    fail_waiting_runs(world)
    assert latest()["error"] == "No memory"


def test_a_result_row_has_every_column_of_a_runs_results():
    assert set(RESULT_COLUMNS) <= set(ResultRow.model_fields)


def test_a_bank_sees_only_itself(lite):
    lite.settle(quiet_days(40, exceptions=[39]))
    for name in ("observations", "exceptions", "results"):
        assert set(column(table(lite.bank, name), "bank")) == {"acme"}
        assert table(lite.rival, name) == []
        assert table(lite.holder("viewer", "rival"), name, portfolio="equities") == []
    assert table(lite.rival, "exceptions", bank="acme") == []


@pytest.mark.parametrize(
    ("who", "address", "status"),
    [
        ("viewer", "audit.csv", 403),
        ("rival", "observations.csv?bank=acme", 404),
        ("rival", "results.csv?bank=acme&portfolio=equities", 404),
        ("viewer", "observations.csv?bank=acme&portfolio=nope", 404),
        ("viewer", "observations.csv?as_of=yesterday", 422),
        ("viewer", "exceptions.csv?status=shut", 422),
        ("viewer", "results.csv?period=soon", 422),
        ("viewer", "results.csv?method=kupic", 422),
    ],
)
def test_a_refusal_comes_before_the_stream(lite, who, address, status):
    response = getattr(lite, who).get(f"/v1/{address}")
    assert response.status_code == status
    assert response.headers["content-type"] == "application/problem+json"


def test_text_stays_text(lite):
    add_portfolio(lite, FORMULA, quiet_days(40, exceptions=[39]))
    text = '@SUM(A1),"é"\r\n=2'
    path = f"/v1/banks/acme/portfolios/{FORMULA}/exceptions/2024-12-31/explanation"
    lite.bank.post(path, json={"text": text}).raise_for_status()
    for name in TABLES:
        portfolios = column(table(lite.admin, name), "portfolio")
        assert "'" + FORMULA in portfolios
        assert FORMULA not in portfolios
    (case,) = table(lite.viewer, "exceptions")
    assert case["explanation"] == "'" + text
    assert json.loads(case["notes"])[0]["text"] == text
    assert table(lite.viewer, "observations")[-1]["pnl"] == "-15.0"


def test_the_client_gives_typed_rows_and_frames(lite):
    add_portfolio(lite, FORMULA, quiet_days(40, exceptions=[39]))
    client = Wire(lite).client("supervisor")
    (result,) = client.results(period="latest")
    (stored,) = client.run(result.run).results
    assert result.p_value == stored.p_value
    assert result.details == stored.details
    assert list(client.results(period="latest").to_frame().portfolio) == [FORMULA]
    for rows, time_column in [
        (client.observations(), "date"),
        (client.cases(), "date"),
        (client.verdicts(), "to"),
        (client.audit(portfolio=FORMULA), "at"),
    ]:
        frame = rows.to_frame()
        assert set(frame["portfolio"]) == {FORMULA}
        assert frame[time_column].dtype.kind == "M"
