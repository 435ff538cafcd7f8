"""What a sender can say about a file, and what the service remembers of it."""

import json
from datetime import date

import numpy as np
import pytest

import tailwatch
from app.cli.demo_data import recent_weekdays
from tailwatch.problems import Invalid
from tests.world import SUBMISSIONS, P

DATES = recent_weekdays(60, date(2024, 12, 31))
PNL, VAR = np.sin(np.arange(60)).round(3), (2 + np.cos(np.arange(60)) / 10).round(3)
LAYOUTS = "/v1/banks/acme/layouts"
OWN_NAMES, MAPPING = ("Tag", "Ergebnis", "Risiko"), ["Ergebnis=pnl", "Risiko=var_99"]


def file(header, *more, rows=slice(None)):
    lines = list(zip(DATES, PNL, VAR, *more, strict=True))[rows]
    return "\n".join(",".join(map(str, line)) for line in (header, *lines)).encode()


def test_a_saved_layout_says_the_columns_once(world):
    assert (
        world.bank.put(
            f"{LAYOUTS}/daily", json={"column": MAPPING, "pnl_sign": "loss"}
        ).status_code
        == 201
    )
    receipt = world.settle(file(OWN_NAMES), layout="daily")
    assert (receipt["read_as"]["layout"], world.stored()[1]["pnl"]) == (
        "daily",
        -PNL[1],
    )
    assert [layout["name"] for layout in world.viewer.get(LAYOUTS).json()["items"]] == [
        "daily"
    ]
    assert world.rival.get(f"{LAYOUTS}/daily").status_code == 404
    assert world.viewer.delete(f"{LAYOUTS}/daily").status_code == 403
    assert world.bank.delete(f"{LAYOUTS}/daily").status_code == 204
    assert (
        "no layout 'daily'"
        in world.submit(file(OWN_NAMES), layout="daily").json()["detail"]
    )
    trail = [
        entry["type"] for entry in world.supervisor.get("/v1/audit").json()["items"]
    ]
    assert {"layout.saved", "layout.deleted"} <= set(trail)


def test_a_layout_from_the_service_works_offline(lite, tmp_path):
    saved = lite.bank.put(f"{LAYOUTS}/daily", json={"column": MAPPING}).json()
    (path := tmp_path / "daily.json").write_text(json.dumps(saved))
    assert (
        tailwatch.check(file(OWN_NAMES), layout=path).verdict.regulatory.light
        == "green"
    )


def test_a_column_that_a_layout_names_cannot_be_renamed_unseen(lite):
    lite.bank.put(f"{LAYOUTS}/daily", json={"column": MAPPING})
    answer = lite.submit(file(("Tag", "Resultat", "Risiko")), layout="daily").json()
    assert "no column 'Ergebnis'" in answer["detail"]


def test_the_remedy_is_worded_for_where_the_user_is(lite):
    content = file(("Tag", "Gewinn", "Risiko99"))
    detail = lite.submit(content).json()["detail"]
    assert "?column=Gewinn=pnl&column=Risiko99=var_99" in detail
    with pytest.raises(Invalid) as refusal:
        tailwatch.check(content)
    assert "column=['Gewinn=pnl', 'Risiko99=var_99']" in refusal.value.detail


def test_new_portfolios_are_registered_only_when_asked_and_only_with_their_days(world):
    content = file(("date", "P&L (EUR)", "VaR 99 (EUR)", "desk"), ["fx", "rates"] * 30)
    (fault,) = world.submit(content).json()["errors"]
    assert (
        "'fx', 'rates'" in fault["message"],
        "?register=true" in fault["remedy"],
    ) == (True, True)
    assert world.submit(content, register=True, dry_run=True).status_code == 200
    assert (
        world.submit(content + b"\n2024-13-01,1,2,fx", register=True).status_code == 422
    )
    assert world.bank.get("/v1/banks/acme/portfolios/fx").status_code == 404
    assert (
        world.viewer.post(
            SUBMISSIONS, params={"register": True}, content=content
        ).status_code
        == 403
    )
    receipt = world.settle(content, register=True)
    assert [each["registered"] for each in receipt["portfolios"]] == [True, True]
    assert world.bank.get("/v1/banks/acme/portfolios/fx").json()["currency"] == "EUR"


def test_a_later_file_in_other_units_is_refused(world):
    world.settle(file(("date", "P&L (EUR m)", "VaR 99 (EUR m)"), rows=slice(50)))
    later = file(("date", "P&L (EUR 000s)", "VaR 99 (EUR 000s)"), rows=slice(50, None))
    assert "earlier files were in EUR millions" in world.submit(later).json()["detail"]
    world.bank.put(P, json={"units": "EUR thousands"})
    assert world.submit(later).status_code == 202


@pytest.mark.parametrize("settle", ["file", "setting", "field"])
def test_an_unread_figure_is_doubted_wherever_the_light_is_until_somebody_speaks(
    world, settle
):
    content = file(
        ("date", "pnl", "var_99", "Desk result"), (2.5 * np.cos(np.arange(60))).round(2)
    )
    world.settle(content, headers={"Idempotency-Key": "first"})
    assert (
        world.verdict()["doubts"],
        world.verdict()["statistical"]["conservative"],
    ) == (
        ["unread_column"],
        False,
    )
    assert "unread_column" in world.supervisor.get("/v1/verdicts.csv").text
    assert "in doubt" in world.supervisor.get(f"{P}/verdicts/latest/report").text
    assert world.supervisor.get("/v1/events").json()["items"][-1]["data"]["doubts"] == [
        "unread_column"
    ]
    if settle == "setting":
        world.bank.put(P, json={"ignored_columns": ["Desk result"]})
    else:
        world.submit(
            content,
            column=f"Desk result={'ignore' if settle == 'file' else 'actual_pnl'}",
        )
    world.work()
    assert world.verdict()["doubts"] == world.verdict("2024Q4")["doubts"] == []


def test_pits_alone_are_doubted_until_their_direction_is_declared(world):
    pits = np.random.default_rng(1).uniform(size=60).round(4)
    world.settle(
        [{"date": str(day), "pit": pit} for day, pit in zip(DATES, pits, strict=True)]
    )
    assert world.verdict()["doubts"] == ["pit_unconfirmed"]
    world.bank.put(P, json={"pit_orientation": "loss"})
    world.work()
    assert world.verdict()["doubts"] == []


def test_a_portfolio_can_send_losses_and_a_loss_column_is_not_turned_twice(lite):
    lite.bank.put(P, json={"pnl_sign": "loss"})
    lite.settle(file(("date", "pnl", "var_99"), rows=slice(30)))
    lite.settle(file(("date", "loss", "var_99"), rows=slice(30, None)))
    assert [day["pnl"] for day in lite.stored()] == (0.0 - PNL).tolist()


def test_an_ignored_column_is_not_read_when_the_options_are_forgotten(lite):
    header = ("Date", "P&L", "VaR 99", "Ergebnis")
    lite.settle(
        file(header, -PNL, rows=slice(59)), column=["P&L=ignore", "Ergebnis=pnl"]
    )
    assert (
        "has ignored the column 'P&L'"
        in lite.submit(file(header, -PNL, rows=slice(59, 60))).json()["detail"]
    )
