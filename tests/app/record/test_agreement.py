"""Every part of the service gives the same answer to the same question."""

import html
import re
from datetime import date

import pytest

from tests.desks import row
from tests.pages import signed_in
from tests.world import SUBMISSIONS, P, quiet_days

WHY = {"reason": "why"}
# Thirteen old exceptions, and one of 10 December.
HISTORY = quiet_days(1250, exceptions=[*range(50, 1200, 90), 1234])
NEWEST = f"{P}/exceptions/2024-12-10"
FIVE_DAYS = {"rulebook": "crr", "explain_within": 5}


@pytest.fixture
def desk(world, set_clock):
    set_clock("2024-12-31")
    world.supervisor.put(P, json=FIVE_DAYS | {"calendar": "weekdays"})
    world.submit(HISTORY).raise_for_status()  # cases need no run
    return world


def dates(world, path, **filters):
    answer = world.supervisor.get(path, params=filters).raise_for_status()
    return [case["date"] for case in answer.json()["items"]]


def overdue(world):
    """The overdue exceptions, once the three places that know them agree."""
    across = dates(world, "/v1/exceptions", overdue=True)
    assert dates(world, f"{P}/exceptions", overdue=True) == across
    assert world.todo().get("overdue", 0) == len(across)
    assert world.todo("bank").get("overdue", 0) == len(across)
    return across


def test_a_first_files_old_exceptions_owe_no_explanation(desk):
    assert len(dates(desk, "/v1/exceptions")) == 14
    assert overdue(desk) == ["2024-12-10"]
    assert len(desk.events("exception.overdue")) == 1


def test_a_supervisor_alone_says_from_when_explanations_are_owed(desk):
    assert desk.bank.put(P, json={"explain_from": "2025-01-01"}).status_code == 403
    desk.supervisor.put(P, json={"explain_from": "2024-01-01"}).raise_for_status()
    assert len(overdue(desk)) == 3


def test_a_banks_defaults_say_from_when_explanations_are_owed(lite):
    defaults = {"rulebook": "crr", "explain_from": "2020-01-01"}
    lite.supervisor.put("/v1/banks/acme", json={"defaults": defaults})
    lite.submit(HISTORY, portfolio="rates", register=True).raise_for_status()
    assert lite.todo()["overdue"] == 14


def test_a_first_file_that_is_undone_is_not_the_first_file(lite, set_clock):
    set_clock("2024-12-31")
    lite.supervisor.put(P, json=FIVE_DAYS)
    wrong_year = lite.settle(quiet_days(5, date(2015, 12, 31)))
    lite.bank.post(f"{SUBMISSIONS}/{wrong_year['id']}/withdraw", json=WHY)
    lite.submit(HISTORY).raise_for_status()
    assert overdue(lite) == ["2024-12-10"]


def test_sending_everything_again_sheds_no_explanation(lite, set_clock):
    set_clock("2024-12-31")
    lite.supervisor.put(P, json={"rulebook": "crr"})
    first = lite.submit(HISTORY).json()
    set_clock("2025-06-30")
    lite.bank.post(f"{SUBMISSIONS}/{first['id']}/withdraw", json=WHY)
    lite.submit(HISTORY + quiet_days(100, date(2025, 6, 30))).raise_for_status()
    assert overdue(lite) == ["2024-12-10"]


def test_each_link_on_today_lists_as_many_cases_as_it_says(desk):
    desk.submit([row("2025-01-01", -15)]).raise_for_status()
    browser = signed_in(desk, "supervisor")
    links = re.findall(r'href="(/exceptions\?[^"]+)">(\d+) ', browser.get("/").text)
    assert len(links) == 2  # one is overdue, and one is new
    for link, count in links:
        assert f"<h2>{count} exception at 99%" in browser.get(html.unescape(link)).text


@pytest.mark.parametrize("way", ["disregard", "range"])
@pytest.mark.parametrize("is_returned", [False, True])
def test_an_exception_that_is_ruled_out_owes_nothing(desk, set_clock, way, is_returned):
    if is_returned:
        desk.bank.post(f"{NEWEST}/explanation", json={"text": "A gap"})
        desk.supervisor.post(f"{NEWEST}/return", json={"question": "Which?"})
    if way == "disregard":
        desk.supervisor.post(f"{NEWEST}/disregard", json=WHY).raise_for_status()
    else:
        span = {"from": "2024-12-09", "to": "2024-12-11"}
        ruling = WHY | span | {"scope": "multiplier_and_desk_limits"}
        desk.supervisor.post("/v1/rulings", json=ruling).raise_for_status()
    assert desk.todo("bank") == {}
    set_clock("2025-02-03")
    assert overdue(desk) == []


def test_closing_a_desk_changes_none_of_its_cases(desk):
    desk.supervisor.put(P, json={"closed": "2024-12-31"})
    desk.work()
    assert desk.todo() == {"overdue": 1}


def test_undoing_a_wrong_file_brings_no_exception_back_as_new(world, set_clock):
    set_clock("2024-12-31")
    days = HISTORY[-150:]
    world.settle(days)
    world.mark_all_as_seen()
    wrong = world.settle([day | {"pnl": 0.5} for day in days], reason="A slip")
    world.bank.post(f"{SUBMISSIONS}/{wrong['id']}/withdraw", json=WHY)
    world.work()
    assert world.todo() == {}


def test_an_exception_that_was_seen_is_new_again_when_its_loss_grows(lite, set_clock):
    set_clock("2024-12-31")
    lite.submit(HISTORY).raise_for_status()
    (as_read,) = lite.work_items("new_exceptions")
    lite.settle([row("2024-12-10", -90)], reason="It was worse")
    seen = lite.supervisor.post("/v1/worklist/dismiss", json={"items": [as_read["id"]]})
    assert seen.json()["items"] == []
    assert lite.todo() == {"new_exceptions": 1}


def test_a_later_rulebook_sets_no_deadline_for_earlier_exceptions(world, set_clock):
    set_clock("2024-12-31")
    rulebooks = [{"from": "2025-01-01", "rulebook": "crr"}]
    world.supervisor.put(P, json={"rulebooks": rulebooks, "explain_from": "2020-01-01"})
    world.settle(HISTORY)
    set_clock("2025-02-03")
    world.settle([row("2025-01-01", -15)])
    assert overdue(world) == ["2025-01-01"]


def test_a_day_closed_on_the_weekdays_is_not_owed_under_due_within(world, set_clock):
    set_clock("2024-12-31")
    world.supervisor.put(P, json={"due_within": 1})
    world.settle([day for day in quiet_days(260) if day["date"] != "2024-12-25"])
    assert world.verdict()["regulatory"]["exceptions"] == 1
    closed = WHY | {"closed": True}
    world.supervisor.put("/v1/calendars/weekdays/days/2024-12-25", json=closed)
    world.work()
    assert world.verdict()["regulatory"]["exceptions"] == 0
    assert dates(world, "/v1/exceptions") == []


@pytest.mark.parametrize("rulebook", ["frtb", "basel2"])
def test_the_banks_today_names_the_days_that_it_must_send(world, set_clock, rulebook):
    set_clock("2024-12-31")
    world.supervisor.put(P, json={"calendar": "weekdays", "rulebook": rulebook})
    days = quiet_days(250)
    left_out = [days[place] for place in (20, 80, 140, 245)]
    world.settle([day for day in days if day not in left_out])
    (item,) = world.work_items("late", "bank")
    assert item["dates"] == [day["date"] for day in left_out]
    assert ", ".join(item["dates"]) in signed_in(world, "acme").get("/").text
    world.settle(left_out)
    assert world.work_items("late", "bank") == []


def test_a_light_that_turns_grey_is_listed(lite):
    days = quiet_days(40)
    lite.supervisor.put(P, json={"rulebook": "basel2"})
    lite.settle(days)
    gone = {"from": days[0]["date"], "to": days[20]["date"]}
    lite.bank.post(f"{P}/withdrawals", json=WHY | gone).raise_for_status()
    lite.work()
    summaries = [item["summary"] for item in lite.work_items("regulatory_light")]
    assert "The regulatory light went from green to grey." in summaries


def test_undoing_a_first_file_that_others_followed_sheds_no_explanation(lite):
    lite.supervisor.put(P, json={"rulebook": "crr"})
    first = lite.settle(HISTORY[:1])
    lite.submit(HISTORY[1:]).raise_for_status()
    lite.bank.post(f"{SUBMISSIONS}/{first['id']}/withdraw", json=WHY).raise_for_status()
    assert len(overdue(lite)) == 14


def test_undoing_a_file_brings_back_the_doubt_that_it_settled_everywhere(lite):
    lines = [f"{day['date']},{day['pnl']},10,3" for day in quiet_days(100)]
    header = "date,pnl,var_99,Clean VaR"
    lite.settle("\n".join([header, *lines[:-1]]))
    ignoring = lite.settle(f"{header}\n{lines[-1]}", column="Clean VaR=ignore")
    assert "unread_column" not in lite.verdict("2024Q3")["doubts"]
    lite.bank.post(f"{SUBMISSIONS}/{ignoring['id']}/withdraw", json=WHY)
    lite.work()
    assert "unread_column" in lite.verdict("2024Q3")["doubts"]


def test_a_desk_that_a_setting_makes_late_is_announced(lite, set_clock):
    set_clock("2025-01-07")
    lite.supervisor.put(P, json={"due_within": 10})
    lite.settle(quiet_days(5))
    assert lite.events("submission.overdue") == []
    lite.supervisor.put(P, json={"due_within": 1})
    assert len(lite.events("submission.overdue")) == 1


def test_the_chart_ends_at_the_count_that_sets_the_light(lite):
    alone = {"kind": "hypothetical_only", "from": "2020-01-01", "reason": "why"}
    lite.supervisor.put(P, json={"discretions": [alone]})
    days = quiet_days(250, exceptions=[7], actual_pnl=1.0)
    lite.settle([day | {"actual_pnl": -20} for day in days[:13]] + days[13:])
    report = lite.viewer.get(f"{P}/verdicts/latest/report").text
    counts = re.search(r'"rolling": ?\{[^}]*"counts": ?\[([^\]]*)\]', report)[1]
    assert float(counts.split(",")[-1]) == lite.verdict()["regulatory"]["exceptions"]


def test_a_receipt_names_no_missing_day_before_the_desk_opened(lite):
    days = quiet_days(60)
    lite.supervisor.put(P, json={"calendar": "weekdays", "opened": days[30]["date"]})
    receipt = lite.settle(days[:10] + days[12:])
    assert "missing_values" not in [each["code"] for each in receipt["findings"]]


def test_a_receipt_warns_under_the_rulebook_that_is_in_force(lite):
    later = [{"from": "2024-01-01", "rulebook": "crr"}]
    lite.supervisor.put(P, json={"rulebook": "basel2", "rulebooks": later})
    days = quiet_days(20)
    receipt = lite.submit([*days[:-1], days[-1] | {"actual_pnl": 1.0}]).json()
    assert "late_series" in [finding["code"] for finding in receipt["findings"]]


def test_a_receipt_finds_no_value_missing_on_a_closed_day(lite):
    lite.supervisor.put(P, json={"calendar": "weekdays"})
    receipt = lite.submit([*quiet_days(20), row("2024-12-28", None)]).json()
    assert "missing_values" not in [each["code"] for each in receipt["findings"]]


def test_the_headline_describes_the_pnl_that_sets_the_light(lite):
    alone = {"kind": "hypothetical_only", "from": "2020-01-01", "reason": "why"}
    lite.supervisor.put(P, json={"discretions": [alone]})
    days = quiet_days(250, actual_pnl=1.0)
    days[10:15] = [day | {"pnl": None, "actual_pnl": -20} for day in days[10:15]]
    lite.settle(days)
    assert "0 losses and 5 missing days" in lite.verdict()["headline"]


def test_a_joint_test_takes_the_same_window_as_its_desks(lite):
    for name in ("equities", "rates"):
        path = f"/v1/banks/acme/portfolios/{name}"
        lite.supervisor.put(path, json={"calendar": "weekdays"})
        lite.submit([*quiet_days(260), row("2024-12-28", -15)], portfolio=name)
    run = lite.supervisor.post("/v1/group-runs", json={"bank": "acme"}).json()
    inputs = lite.supervisor.get(f"/v1/runs/{run['id']}").json()["inputs"]
    assert inputs["from"] == quiet_days(250)[0]["date"]
