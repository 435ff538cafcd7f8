"""An exception from its first event to its acceptance."""

import pytest

from tests.world import P, quiet_days

DAY = f"{P}/exceptions/2024-12-31"


@pytest.fixture
def desk(world, set_clock):
    """Its last two days are exceptions, and Article 37's deadlines apply."""
    set_clock("2024-12-31")
    world.supervisor.put(
        P, json={"rulebook": "crr", "calendar": "weekdays"}
    ).raise_for_status()
    world.settle(quiet_days(60, exceptions=[58, 59]))
    return world


def listed(world, **filters):
    return [
        each["date"]
        for each in world.supervisor.get("/v1/exceptions", params=filters).json()[
            "items"
        ]
    ]


def ids(*days):
    return {
        "exceptions": [
            {"bank": "acme", "portfolio": "equities", "date": day} for day in days
        ]
    }


def test_an_explanation_is_returned_answered_and_accepted(desk):
    assert desk.supervisor.post(f"{DAY}/accept", json={}).status_code == 409
    said = {"text": "A gap", "cause": "market_move", "plan": "None"}
    assert (
        desk.bank.post(f"{DAY}/explanation", json=said).json()["status"] == "explained"
    )
    assert (
        listed(desk, cause="market_move")
        == listed(desk, status="explained")
        == ["2024-12-31"]
    )
    assert desk.todo() == {"review": 1, "new_exceptions": 1}

    returned = desk.supervisor.post(
        f"{DAY}/return", json={"question": "Which index?"}
    ).json()
    assert returned["status"] == "returned"
    assert returned["explanation_due"] == "2025-01-07"
    assert desk.todo() == {"new_exceptions": 1}
    assert desk.todo("bank") == {"returned": 1, "new_exceptions": 1}

    desk.bank.post(f"{DAY}/explanation", json=said | {"text": "The DAX"})
    assert (
        desk.supervisor.post(
            f"{DAY}/accept", json={"version": returned["version"]}
        ).status_code
        == 409
    )
    accepted = desk.supervisor.post(f"{DAY}/accept", json={}).json()
    assert [review["kind"] for review in accepted["reviews"]] == [
        "returned",
        "accepted",
    ]
    assert desk.todo() == {"new_exceptions": 1}
    assert desk.verdict()["regulatory"]["exceptions"] == 2


def test_an_acceptance_lapses_when_the_loss_is_restated(desk):
    desk.bank.post(f"{DAY}/explanation", json={"text": "Small"})
    desk.supervisor.post(f"{DAY}/accept", json={}).raise_for_status()
    desk.settle([{"date": "2024-12-31", "pnl": -90}], reason="late booking")
    assert listed(desk, status="open") == ["2024-12-31", "2024-12-30"]


def test_several_are_explained_together_or_not_at_all(desk):
    wrong = desk.bank.post(
        "/v1/exceptions/explanation",
        json=ids("2024-12-31", "2024-12-27") | {"text": "x"},
    )
    assert wrong.status_code == 404
    assert listed(desk, status="explained") == []
    both = ids("2024-12-31", "2024-12-30")
    desk.bank.post(
        "/v1/exceptions/explanation", json=both | {"text": "One storm"}
    ).raise_for_status()
    desk.supervisor.post("/v1/exceptions/accept", json=both).raise_for_status()
    assert len(listed(desk, status="accepted")) == 2
    assert desk.todo() == {}


def test_the_clock_alone_makes_an_explanation_overdue_and_says_so_once(desk, set_clock):
    desk.bank.post(f"{DAY}/explanation", json={"text": "x"})
    due = desk.supervisor.get("/v1/exceptions", params={"status": "open"}).json()[
        "items"
    ][0]["explanation_due"]
    set_clock(due)
    desk.work()
    assert listed(desk, overdue=True) == desk.events("exception.overdue") == []
    set_clock("2025-03-03")
    assert listed(desk, overdue=True) == ["2024-12-30"]
    assert desk.todo()["overdue"] == 1
    desk.work()
    desk.work()
    assert [each["data"]["date"] for each in desk.events("exception.overdue")] == [
        "2024-12-30"
    ]
    assert [
        each["data"]["sent_until"] for each in desk.events("submission.overdue")
    ] == ["2024-12-31"]


def test_each_loss_is_announced_once_with_its_size(desk):
    desk.settle([{"date": "2025-01-01", "pnl": -20, "var": {"0.99": 10}}])
    desk.settle([{"date": "2025-01-01", "pit": 0.999}])
    found = [
        (each["data"]["date"], each["data"]["multiple"])
        for each in desk.events("exception.occurred")
    ]
    assert found == [("2024-12-30", 1.5), ("2024-12-31", 1.5), ("2025-01-01", 2)]


def test_a_removed_exception_is_listed_until_it_is_acknowledged(desk):
    desk.settle([{"date": "2024-12-31", "pnl": 1}], reason="slip")
    assert listed(desk, removed=True) == ["2024-12-31"]
    assert desk.todo()["removed_exceptions"] == 1
    desk.supervisor.post(
        f"{P}/exceptions/acknowledge", json={"reason": "seen"}
    ).raise_for_status()
    desk.work()
    assert listed(desk) == ["2024-12-30"]
    assert desk.todo() == {"new_exceptions": 1}


def test_an_old_loss_whose_var_is_withdrawn_is_both_removed_and_missing(lite):
    days = quiet_days(300, exceptions=[5])
    lite.settle(days)
    withdrawal = {
        "from": days[5]["date"],
        "to": days[5]["date"],
        "fields": ["var_99"],
        "reason": "why",
    }
    lite.bank.post(f"{P}/withdrawals", json=withdrawal).raise_for_status()
    (case,) = lite.viewer.get("/v1/exceptions").json()["items"]
    assert case["counted"] is True
    assert case["missing"] is True
    assert case["removed"]["reason"] == "why"


def test_a_tiny_restatement_does_not_rid_the_bank_of_an_overdue_question(
    lite, set_clock
):
    set_clock("2024-12-31")
    lite.settle(quiet_days(5, exceptions=[4], actual_pnl=1))
    seen = [item["id"] for item in lite.supervisor.get("/v1/worklist").json()["items"]]
    lite.supervisor.post(
        "/v1/worklist/dismiss", json={"items": seen}
    ).raise_for_status()
    lite.bank.post(f"{DAY}/explanation", json={"text": "x"})
    lite.supervisor.post(
        f"{DAY}/return", json={"question": "Why?", "due": "2024-12-31"}
    ).raise_for_status()
    set_clock("2025-01-01")
    lite.settle([{"date": "2024-12-31", "actual_pnl": 1.01}], reason="rounding")
    assert lite.todo() == {"overdue": 1}
