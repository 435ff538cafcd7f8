"""What a receipt tells of its file, and what goes when a first file is undone."""

import pytest

from tailwatch.schemas.submissions import MOST_RESTATEMENTS_LISTED
from tests.world import SUBMISSIONS, P, quiet_days

RATES = "/v1/banks/acme/portfolios/rates"
FIRST = "portfolio,date,P&L (EUR),VaR 99 (EUR)\nrates,2024-12-30,-5,10\n"
SECOND = FIRST.replace("12-30", "12-31")


def undo(world, receipt):
    path = f"{SUBMISSIONS}/{receipt['id']}/withdraw"
    return world.bank.post(path, json={"reason": "A slip"}).raise_for_status().json()


def register_with_losses(world):
    return world.settle(FIRST, register=True, pnl_sign="loss")


def setting(world, name):
    return world.bank.get(RATES).json()[name]


def test_a_receipt_names_its_file_and_its_sender(lite):
    files = {"file": ("march.csv", FIRST)}
    receipt = lite.bank.post(SUBMISSIONS, params={"register": True}, files=files).json()
    assert receipt["file_name"] == "march.csv"
    assert receipt["sender"]["role"] == "bank"
    assert lite.supervisor.get(f"{SUBMISSIONS}/{receipt['id']}").json() == receipt
    assert lite.supervisor.get(SUBMISSIONS).json()["items"] == [receipt]


def test_no_file_is_refused_for_its_name(lite):
    receipt = lite.settle(quiet_days(1), file_name="a\0b" + "c" * 300)
    assert receipt["file_name"] == "a?b" + "c" * 197


def test_a_dry_run_lists_the_first_restated_values(lite):
    days = quiet_days(MOST_RESTATEMENTS_LISTED + 5)
    lite.submit(days)
    changed = [day | {"pnl": -3.5} for day in days]
    receipt = lite.submit(changed, dry_run=True, reason="Fees").json()
    assert receipt["restated_values"] == len(days)
    assert len(receipt["restatements"]) == MOST_RESTATEMENTS_LISTED
    assert receipt["restatements"][0] == {
        "portfolio": "equities",
        "date": days[0]["date"],
        "field": "pnl",
        "old": days[0]["pnl"],
        "new": -3.5,
    }


def test_a_receipt_says_where_each_convention_comes_from(lite):
    lite.bank.put(P, json={"pit_orientation": "pnl"})
    lite.bank.put("/v1/banks/acme/layouts/daily", json={"risk_sign": "negative"})
    content = "date,Loss (EUR m),VaR 99 (EUR m),pit\n2024-12-30,5,-10,20\n"
    receipt = lite.settle(content, layout="daily", pit_scale="percent")
    assert receipt["portfolios"][0]["conventions"] == {
        "pnl_sign": {"value": "loss", "source": "header"},
        "risk_sign": {"value": "negative", "source": "layout"},
        "pit_orientation": {"value": "pnl", "source": "portfolio"},
        "pit_scale": {"value": "percent", "source": "option"},
        "units": {"value": "EUR millions", "source": "header"},
    }


def test_an_undone_first_file_leaves_no_convention(lite):
    withdrawal = undo(lite, register_with_losses(lite))
    assert "pnl_sign from loss to profit" in withdrawal["findings"][0]["message"]
    assert setting(lite, "currency") == "USD"
    assert setting(lite, "units") is None
    lite.settle(FIRST)
    assert lite.stored("rates")[0]["pnl"] == -5


def test_the_conventions_stay_as_long_as_any_day_does(lite):
    first = register_with_losses(lite)
    second = lite.settle(SECOND)
    undo(lite, first)
    assert setting(lite, "pnl_sign") == "loss"
    undo(lite, second)
    assert setting(lite, "pnl_sign") == "profit"


@pytest.mark.parametrize(("sends_more", "sign"), [(False, "loss"), (True, "profit")])
def test_they_come_back_with_the_file_to_an_empty_desk(lite, sends_more, sign):
    withdrawal = undo(lite, register_with_losses(lite))
    if sends_more:
        lite.settle(SECOND)
    undo(lite, withdrawal)
    assert setting(lite, "pnl_sign") == sign


def test_a_convention_that_somebody_set_outlasts_the_undo(lite):
    first = lite.settle(FIRST, register=True, pnl_sign="profit")
    lite.bank.put(RATES, json={"pnl_sign": "loss"})
    undo(lite, first)
    assert setting(lite, "pnl_sign") == "loss"


def test_an_emptied_desk_is_late_only_if_a_supervisor_asks_for_days(lite):
    undo(lite, lite.settle(quiet_days(5)))
    lite.work()
    assert lite.work_items("late") == []
    lite.supervisor.put(P, json={"opened": "2024-12-02", "due_within": 1})
    lite.work()
    assert len(lite.work_items("late")) == 1
