"""Files in the wrong conventions are refused, and implausible ones get findings."""

from datetime import date, timedelta

import numpy as np
import pytest

from app.cli.demo_data import as_csv, desk_columns
from backtests.simulate.testbed import simulate_desks
from tailwatch.problems import Invalid
from tests.reference import ROOT, path_of
from tests.tailwatch.intake.correct_desk import DATES, DESK, file
from tests.tailwatch.reading.dialects import days_of, read
from tests.world import P

RISKS = ("var_95", "var_97.5", "var_99", "es_97.5")
# A day whose PIT reads the same in both directions, and one whose PIT does not.
CALM = int(np.argmin(np.abs(DESK["pit"] - 0.5)))
TELLING = int(np.flatnonzero(np.abs(DESK["pit"] - 0.85) < 0.05)[-1])
FLIPPED_PITS = (1 - DESK["pit"]).round(8)


def file_of_only(**columns):
    return as_csv(DATES, {"equities": columns})


def edited(names, rows, change):
    """Return copies of the desk's named columns, with `change` applied to some rows."""
    columns = {name: DESK[name].copy() for name in names}
    for values in columns.values():
        values[rows] = change(values[rows])
    return columns


def codes(content, **conventions):
    """Return the codes of the findings on a file, read as `tailwatch check` does."""
    _, histories = read(content, conventions)
    all_codes = set()
    for _, findings in histories:
        all_codes.update(finding.code for finding in findings)
    return all_codes


# For each setting, its other value and the columns as they are under that value.
MISTAKES = {
    "pit_orientation": ("pnl", {"pit": FLIPPED_PITS}),
    "risk_sign": ("negative", {name: -DESK[name] for name in RISKS}),
    "pit_scale": ("percent", {"pit": (100 * DESK["pit"]).round(6)}),
}


@pytest.mark.parametrize("setting", MISTAKES)
def test_another_convention_is_refused_until_the_portfolio_declares_it(setting):
    value, changes = MISTAKES[setting]
    with pytest.raises(Invalid, match=f"set {setting} to '{value}'"):
        read(file(**changes))
    assert days_of(file(**changes), conventions={setting: value}) == days_of(file())
    with pytest.raises(Invalid, match=f"set {setting} to"):
        read(file(), {setting: value})


@pytest.mark.parametrize("setting", MISTAKES)
def test_one_day_is_checked_against_the_history(lite, setting):
    lite.submit(file(slice(TELLING))).raise_for_status()
    day = slice(TELLING, TELLING + 1)
    _, changes = MISTAKES[setting]
    refused = lite.submit(file(day, **changes))
    assert refused.status_code == 422
    assert setting in refused.json()["errors"][0]["remedy"]
    assert lite.submit(file(day)).json()["findings"] == []


def test_flipped_pits_sent_after_their_pnl_are_refused(lite):
    lite.submit(file_of_only(pnl=DESK["pnl"])).raise_for_status()
    assert lite.submit(file_of_only(pit=FLIPPED_PITS)).status_code == 422


def test_a_p_value_column_needs_evidence_or_a_declaration():
    content = "date,p-value\n2024-03-04,0.01\n"
    with pytest.raises(Invalid, match="pit_orientation"):
        read(content)
    days = days_of(content, conventions={"pit_orientation": "pnl"})["p"]
    assert days[date(2024, 3, 4)] == {"pit": 0.99}


def test_one_slightly_negative_var_is_kept_as_sent(lite):
    lite.submit(file(slice(100)))
    receipt = lite.submit(
        [{"date": str(DATES[100]), "pnl": 9e4, "var": {"0.99": -5e4}}]
    ).json()
    assert "negative_var" in {finding["code"] for finding in receipt["findings"]}
    assert lite.stored()[-1]["var"] == {"0.99": -5e4}


DOUBTS = [
    (
        "pit_contradicts_var",
        file(**edited(["pnl"], CALM, lambda _: -2 * DESK["var_99"][CALM])),
    ),
    ("pit_contradicts_var", file(**edited(["pit"], CALM, lambda _: 1.0))),
    ("spurious_pit", file(**edited(["pit"], CALM, lambda _: 0.02))),
    ("frozen_var", file(**edited(RISKS, slice(50, 70), lambda values: values[0]))),
    (
        "unit_jump",
        file(**edited([*RISKS, "pnl"], slice(150, None), lambda values: values * 1000)),
    ),
    (
        "unit_jump",
        file(**edited(["pnl"], slice(150, None), lambda values: values / 1000)),
    ),
    ("unit_mismatch", file(pnl=DESK["pnl"] / 1000)),
    ("es_equals_var", file(**{"es_97.5": DESK["var_97.5"]})),
    ("gap", file(np.r_[:100, 105:250])),
    (
        "non_business_day",
        file(dates=[*DATES[:-2], DATES[-2] - timedelta(days=1), DATES[-1]]),
    ),
    ("shifted_forecasts", file(**{name: np.roll(DESK[name], -1) for name in RISKS})),
    ("shifted_forecasts", file(**{name: np.roll(DESK[name], 1) for name in RISKS})),
    ("negative_var", file(**edited(["var_95"], [3, 90], lambda values: -values / 50))),
]


@pytest.mark.parametrize(("code", "content"), DOUBTS, ids=[code for code, _ in DOUBTS])
def test_a_doubt_is_a_finding_on_the_receipt_and_the_verdict(lite, code, content):
    receipt = lite.submit(content).json()
    lite.work(1)
    assert code in {finding["code"] for finding in receipt["findings"]}
    assert code in {finding["code"] for finding in lite.verdict()["findings"]}


def test_a_calendar_makes_one_missing_day_a_finding(lite):
    lite.supervisor.put(P, json={"calendar": "weekdays"})
    lite.submit(file(slice(100)))
    (finding,) = lite.submit(file([101])).json()["findings"]
    assert finding["code"] == "missing_values"
    assert finding["dates"] == [str(DATES[100])]


def test_es_below_a_higher_levels_var_is_ordinary():
    assert codes(file(**{"es_97.5": DESK["var_99"] * 0.99})) == set()


@pytest.mark.parametrize("model", ["correct", "correct-grid"])
@pytest.mark.study
def test_under_two_percent_of_correct_desks_get_a_finding(model):
    desks = simulate_desks(model, 300, 250, np.random.default_rng(2))
    _, histories = read(
        as_csv(DATES, {str(i): desk_columns(desks, i) for i in range(300)})
    )
    assert np.mean([bool(findings) for _, findings in histories]) < 0.02


@pytest.mark.parametrize(
    "name",
    [
        "sim_correct",
        "sim_historical",
        "sim_thin_tails",
        "sp500_garch",
        "sp500_historical_usd",
    ],
)
def test_every_reference_file_is_accepted_without_doubts_about_its_forecasts(name):
    assert codes(path_of(f"{name}.csv").read_bytes()) <= {"spurious_pit"}


def test_the_template_is_clean():
    assert codes((ROOT / "docs" / "template.csv").read_bytes()) == set()


def test_flipped_pits_are_caught_when_their_actual_pnl_arrives(lite):
    lite.settle(file_of_only(pit=FLIPPED_PITS))
    response = lite.submit(file_of_only(actual_pnl=DESK["pnl"]))
    assert "pit_orientation" in response.text


def test_a_daily_file_headed_p_value_is_read_in_the_light_of_earlier_ones(lite):
    def status_of(rows):
        return lite.submit(file(rows).replace(b"pit", b"p-value", 1)).status_code

    calm = 100 + int(np.argmin(np.abs(DESK["pit"][100:] - 0.5)))
    assert status_of([calm]) == 422
    assert status_of(slice(calm)) == 202
    assert status_of([calm]) == 202


def test_amounts_that_would_hide_exceptions_are_doubted():
    var = DESK["var_99"]

    def doubts(**changes):
        columns = {"pnl": DESK["pnl"], "var_99": var} | changes
        return codes(file_of_only(**columns))

    # Twelve gains pass VaR, and only two losses do.
    flipped = DESK["pnl"].clip(-0.9 * var, 0.9 * var)
    flipped[:240:20] = 1.3 * var[:240:20]
    flipped[5:7] = -1.1 * var[5:7]
    assert "only_gains_pass_var" in doubts(pnl=flipped)
    assert "no_losses" in doubts(pnl=np.abs(DESK["pnl"]))
    assert "unit_mismatch" in doubts(actual_pnl=DESK["pnl"] / 1000)
    jumping_var = edited(["var_99"], slice(240, None), lambda values: 80 * values)
    assert "unit_jump" in doubts(**jumping_var)
