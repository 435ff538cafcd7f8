"""A change of model is a mark on the charts, which moves no verdict."""

import json
import re

import pytest
from sqlalchemy import text
from sqlalchemy.exc import DBAPIError

from app.portfolios import model_changes
from benchmarks.stack import own_stack
from tests.app.dashboard.page_forms import form_on
from tests.app.dashboard.visitors import Visitor, words
from tests.commands import in_this_process
from tests.world import P, quiet_days

CHANGES = f"{P}/model-changes"
PAGE = P.removeprefix("/v1")
DAYS = quiet_days(260, exceptions=range(20, 80, 10))
CHANGE = {"date": DAYS[110]["date"], "name": "<b>GARCH</b>", "reason": "It is faster"}


def mark(client, **edits):
    return client.post(CHANGES, json=CHANGE | edits)


def withdraw(client, marked):
    path = f"{CHANGES}/{marked.json()['id']}/withdraw"
    return client.post(path, json={"reason": "A slip"})


def marks_in(markup):
    charts = re.search(r'id="chart-data"[^>]*>(.*?)</script>', markup, re.DOTALL)
    return json.loads(charts[1])["model_changes"]


def test_marking_and_withdrawing_change_no_verdict(lite):
    lite.settle(DAYS)
    verdicts = lite.bank.get(f"{P}/verdicts").json()
    marked = mark(lite.bank)
    assert marked.status_code == 201
    assert lite.work() == 0
    assert lite.bank.get(f"{P}/verdicts").json() == verdicts
    assert withdraw(lite.bank, marked).status_code == 200
    assert lite.work() == 0
    assert lite.bank.get(f"{P}/verdicts").json() == verdicts


def test_a_withdrawn_change_stays_in_the_list_and_the_trail(world):
    withdraw(world.supervisor, mark(world.bank)).raise_for_status()
    (change,) = world.viewer.get(CHANGES).json()["items"]
    assert change["actor"]["role"] == "bank"
    assert change["withdrawn"]["actor"]["role"] == "supervisor"
    assert change["withdrawn"]["reason"] == "A slip"
    withdrawn, marked, *_ = world.supervisor.get("/v1/audit").json()["items"]
    assert marked["summary"].startswith(f"Marked a change of model on {CHANGE['date']}")
    assert withdrawn["type"] == "model_change.withdrawn"
    assert mark(world.supervisor).status_code == 201
    for table in ("model_changes", "withdrawn_model_changes"):
        with (
            pytest.raises(DBAPIError, match="append-only"),
            world.service.db.write() as session,
        ):
            session.execute(text(f"UPDATE {table} SET reason = 'another'"))


def test_a_bank_cannot_withdraw_a_supervisors_mark(lite):
    assert withdraw(lite.bank, mark(lite.supervisor)).status_code == 403


def test_a_change_cannot_be_withdrawn_through_another_portfolio(lite):
    theirs = "/v1/banks/rival/portfolios/equities"
    lite.rival.put(theirs).raise_for_status()
    path = f"{theirs}/model-changes/{mark(lite.bank).json()['id']}/withdraw"
    assert lite.rival.post(path, json={"reason": "why"}).status_code == 404


def test_a_repeat_with_an_idempotency_key_marks_once(lite):
    headers = {"Idempotency-Key": "once"}
    first = lite.bank.post(CHANGES, json=CHANGE, headers=headers)
    second = lite.bank.post(CHANGES, json=CHANGE, headers=headers)
    assert second.status_code == 201
    assert second.json() == first.json()
    assert len(lite.events("model_change.marked")) == 1


@pytest.mark.parametrize(
    "edits", [{"date": "2999-01-01"}, {"date": 0}, {"name": "a\nb"}, {"reason": " "}]
)
def test_a_wrong_value_is_refused_by_its_field(lite, edits):
    answer = mark(lite.bank, **edits)
    assert answer.status_code == 422
    assert [fault["field"] for fault in answer.json()["errors"]] == list(edits)


def test_the_number_of_changes_is_bounded(lite, monkeypatch):
    monkeypatch.setattr(model_changes, "MOST_STANDING", 1)
    monkeypatch.setattr(model_changes, "MOST_EVER", 2)
    first = mark(lite.bank)
    assert "Withdraw one first" in mark(lite.bank, date="2020-01-02").text
    withdraw(lite.bank, first).raise_for_status()
    withdraw(lite.bank, mark(lite.bank)).raise_for_status()
    assert "in all" in mark(lite.bank).text


def test_the_page_and_the_report_mark_the_standing_changes_among_their_days(lite):
    lite.settle(DAYS)
    mark(lite.bank)
    mark(lite.bank, date=DAYS[0]["date"]).raise_for_status()
    withdraw(lite.bank, mark(lite.bank, date=DAYS[200]["date"])).raise_for_status()
    report = lite.viewer.get(f"{P}/verdicts/latest/report").text
    for markup in (report, Visitor(lite, "viewer").read(PAGE)):
        assert marks_in(markup) == [{"place": 100, "name": CHANGE["name"]}]
        assert CHANGE["name"] not in markup
        assert CHANGE["name"] in words(markup)


def test_the_page_marks_a_change_and_offers_the_verdict_since_then(lite):
    lite.settle(DAYS)
    browser = Visitor(lite, "acme").browser
    form_on(browser, PAGE, "Mark the change").send(CHANGE)
    form_on(browser, PAGE, "The verdict since").send()
    lite.work()
    since = lite.verdict(f"{CHANGE['date']}..2024-12-31")
    assert since["regulatory"]["exceptions"] == 0
    assert lite.verdict()["regulatory"]["exceptions"] == 6


@pytest.mark.server
def test_the_commands_reach_every_route():
    with own_stack() as stack:
        site = stack.embedded()
        site.admin.create_bank("acme", "Acme")
        site.admin.register_portfolio("acme", "fx")

        def run(*arguments):
            where = ("--url", site.url, "--key", site.key, "--bank", "acme")
            result = in_this_process(*arguments, *where)
            assert result.exit_code == 0, result.output
            return result.output

        registered = run("portfolios", "set", "next", "--challenger-of", "fx")
        assert "challenger_of: fx" in registered
        assert "next against fx" in run("models", "compare", "fx")
        run("models", "mark", "fx", "2024-07-01", "GARCH", "--reason", "why")
        (change,) = site.admin.model_changes("acme", "fx")
        run("models", "withdraw", "fx", change.id, "--reason", "A slip")
        assert "A slip" in run("models", "changes", "fx")
