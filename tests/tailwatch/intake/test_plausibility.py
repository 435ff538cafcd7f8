from datetime import date, timedelta

import numpy as np
import pytest

from app.cli.demo_data import as_csv, desk_columns, recent_weekdays
from backtests.simulate.testbed import simulate_desks
from tailwatch.problems import Invalid
from tests.reference import ROOT, path_of
from tests.tailwatch.reading.dialects import days_of, read
from tests.world import P

DATES = recent_weekdays(250, date(2024, 12, 31))
RISKS = ("var_95", "var_97.5", "var_99", "es_97.5")
DESK = desk_columns(simulate_desks("correct", 1, 250, np.random.default_rng(1)), 0)
CALM = int(np.argmin(np.abs(DESK["pit"] - 0.5)))
TELLING = int(np.flatnonzero(np.abs(DESK["pit"] - 0.85) < 0.05)[-1])


def file(rows=slice(None), dates=DATES, **changes):
    return as_csv(
        np.array(dates)[rows].tolist(),
        {"equities": {k: v[rows] for k, v in (DESK | changes).items()}},
    )


def edited(names, rows, change):
    columns = {name: DESK[name].copy() for name in names}
    for values in columns.values():
        values[rows] = change(values[rows])
    return columns


def codes(content, **conventions):
    return {
        finding.code
        for _, findings in read(content, conventions)[1]
        for finding in findings
    }


MISTAKES = {
    "pit_orientation": ("pnl", {"pit": (1 - DESK["pit"]).round(8)}),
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
    refused = lite.submit(file(day, **MISTAKES[setting][1]))
    assert (refused.status_code, setting in refused.json()["errors"][0]["remedy"]) == (
        422,
        True,
    )
    assert lite.submit(file(day)).json()["findings"] == []


def test_flipped_pits_sent_after_their_pnl_are_refused(lite):
    lite.submit(as_csv(DATES, {"equities": {"pnl": DESK["pnl"]}})).raise_for_status()
    assert (
        lite.submit(
            as_csv(DATES, {"equities": MISTAKES["pit_orientation"][1]})
        ).status_code
        == 422
    )


def test_a_p_value_column_needs_evidence_or_a_declaration():
    content = "date,p-value\n2024-03-04,0.01\n"
    with pytest.raises(Invalid, match="pit_orientation"):
        read(content)
    assert days_of(content, conventions={"pit_orientation": "pnl"})["p"][
        date(2024, 3, 4)
    ] == {"pit": 0.99}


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
    assert (finding["code"], finding["dates"]) == ("missing_values", [str(DATES[100])])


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
    lite.settle(as_csv(DATES, {"equities": {"pit": (1 - DESK["pit"]).round(8)}}))
    assert (
        "pit_orientation"
        in lite.submit(as_csv(DATES, {"equities": {"actual_pnl": DESK["pnl"]}})).text
    )


def test_a_daily_file_headed_p_value_is_read_in_the_light_of_earlier_ones(lite):
    def sent(rows):
        content = file(rows)
        return lite.submit(
            (content if isinstance(content, str) else content.decode()).replace(
                "pit", "p-value", 1
            )
        )

    calm = 100 + int(np.argmin(np.abs(DESK["pit"][100:] - 0.5)))
    assert sent([calm]).status_code == 422
    assert [sent(rows).status_code for rows in (slice(calm), [calm])] == [202, 202]


def test_amounts_that_would_hide_exceptions_are_doubted():
    def doubts(**columns):
        return codes(
            as_csv(
                DATES,
                {"equities": {"pnl": DESK["pnl"], "var_99": DESK["var_99"]} | columns},
            )
        )

    flipped = DESK["pnl"].clip(-0.9 * DESK["var_99"], 0.9 * DESK["var_99"])
    flipped[:240:20], flipped[5:7] = (
        1.3 * DESK["var_99"][:240:20],
        -1.1 * DESK["var_99"][5:7],
    )
    assert "only_gains_pass_var" in doubts(pnl=flipped)
    assert "no_losses" in doubts(pnl=np.abs(DESK["pnl"]))
    assert "unit_mismatch" in doubts(actual_pnl=DESK["pnl"] / 1000)
    assert "unit_jump" in doubts(
        **edited(["var_99"], slice(240, None), lambda var: 80 * var)
    )
