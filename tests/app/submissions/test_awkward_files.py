"""Simulated files that are easy to misread, through the API and `tailwatch check`."""

import json
import shlex

import pytest
from typer.testing import CliRunner

from app.cli.commands import cli
from app.cli.failures import explain
from tests.reference import DATA
from tests.world import SUBMISSIONS

FILES = DATA / "cases" / "files"


class Refusal(Exception):
    @property
    def text(self):
        return self.args[0]

    def options(self):
        """The columns that its remedy names, as a user would copy them."""
        return {"column": self.args[1]}


@pytest.fixture(params=["api", "check"])
def judged(request, make_lite):
    """Gives each portfolio's latest verdict, with its findings under `said`."""

    def by_api(name, **options):
        world = make_lite()
        options = {"portfolio": "file", "register": True, **options}
        answer = world.bank.post(
            SUBMISSIONS, params=options, content=(FILES / name).read_bytes()
        ).json()
        if "errors" in answer:
            step = answer["errors"][0].get("step", {})
            raise Refusal(answer["detail"], step.get("values"))
        world.work()
        verdicts = world.bank.get("/v1/verdicts", params={"period": "latest"}).json()[
            "items"
        ]
        return {
            each["portfolio"]: each | {"said": answer["findings"]} for each in verdicts
        }

    def by_command(name, **options):
        flags = [
            word
            for option, values in options.items()
            for value in (values if isinstance(values, list) else [values])
            for word in ("--" + option.replace("_", "-"), value)
        ]
        with (
            pytest.MonkeyPatch.context() as patch
        ):  # the suite plays no part in a verdict, and is slow
            patch.setattr("backtests.standard_suite", lambda _: [])
            ended = CliRunner().invoke(
                cli, ["check", str(FILES / name), "--json", *flags]
            )
        if ended.exit_code:
            capsys = request.getfixturevalue("capsys")
            assert explain(ended.exception) == 1
            said = capsys.readouterr().err.splitlines()[0]
            named = (
                said[said.index("--column") :].removesuffix(".")
                if "--column" in said
                else ""
            )
            raise Refusal(said, shlex.split(named)[1::2])
        lines = map(json.loads, ended.stdout.splitlines())
        return {
            each["verdict"]["portfolio"]: each["verdict"] | {"said": each["findings"]}
            for each in lines
        }

    return by_api if request.param == "api" else by_command


def outcome(verdicts):
    found = {
        name: (v["regulatory"]["light"], v["regulatory"]["exceptions"])
        for name, v in verdicts.items()
    }
    return found.get("file", found)


def message(verdict, code, where="findings"):
    return next(
        finding["message"] for finding in verdict[where] if finding["code"] == code
    )


NEGATIVE = {"risk_sign": "negative"}
READ = [
    ("loss_column.csv", {}, ("red", 12)),
    ("return_column.csv", {}, ("red", 12)),
    ("loss_renamed_pnl.csv", {"pnl_sign": "loss"}, ("red", 12)),
    ("loss_renamed_pnl.csv", {"column": "pnl=loss"}, ("red", 12)),
    ("pillar3.csv", NEGATIVE, ("red", 12)),
    ("wide.csv", {}, {"FX": ("green", 2), "Rates": ("red", 12)}),
    ("sheets.xlsx", {"sheet": "*"}, {"FX": ("green", 2), "Rates": ("red", 12)}),
    ("hs_dated_right.csv", {}, ("amber", 7)),
    ("weekend_rows.csv", {"calendar": "weekdays"}, ("amber", 7)),
    ("weekend_carried.csv", {"calendar": "weekdays"}, ("green", 4)),
    ("last_row_forecast.csv", {}, ("green", 4)),
    ("holiday_rows.csv", {"calendar": "NYSE"}, ("green", 2)),
    ("unnamed_index.csv", {}, ("green", 2)),
    ("space.txt", {}, ("green", 2)),
    ("rugarch_var.csv", NEGATIVE, ("green", 2)),
    ("long.csv", {}, {"fx": ("green", 2)}),
    ("side_notes.csv", {}, ("green", 2)),
    ("side_notes.xlsx", {}, ("green", 2)),
    ("percent.csv", {}, ("green", 2)),
    ("close_time.csv", {}, ("green", 2)),
    ("bare_var.csv", {"column": "var=var_99"}, ("green", 2)),
    (
        "matlab.csv",
        {"column": ["EquityIndex=pnl", "Normal95=var_95", "Normal99=var_99"]},
        ("red", 12),
    ),
]


@pytest.mark.parametrize(("name", "options", "expected"), READ)
def test_it_is_read_right_and_nothing_is_doubted(judged, name, options, expected):
    verdicts = judged(name, **options)
    assert outcome(verdicts) == expected
    assert [verdict["doubts"] for verdict in verdicts.values()] == [[]] * len(verdicts)


@pytest.mark.parametrize(
    ("name", "cause", "more", "expected"),
    [
        ("both_tails.csv", "both tails", NEGATIVE, ("red", 12)),
        ("header_99_1.csv", "ambiguous", {}, ("amber", 5)),
        ("level_window.csv", "ambiguous", {}, ("green", 4)),
        ("engine_clean_pnl.csv", "could each be pnl", {}, ("red", 12)),
        (
            "ticker.csv",
            "the column 'ticker'",
            {},
            {"AAA": ("green", 2), "BBB": ("green", 4)},
        ),
    ],
)
def test_one_fault_is_named_and_its_remedy_works_as_it_stands(
    judged, name, cause, more, expected
):
    with pytest.raises(Refusal, match=cause) as refusal:
        judged(name, **more)
    assert "has 1 fault." in refusal.value.text
    assert outcome(judged(name, **more, **refusal.value.options())) == expected


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("formulas_not_calculated.xlsx", "never calculated.*save it"),
        ("sheets.xlsx", r"Several sheets.*sheet.'?\*"),
        ("bare_var.csv", "no confidence level.*Answer what is asked"),
        ("matlab.csv", "No P&L or forecast could be read.*Answer what is asked"),
        ("pillar3.csv", "negative throughout.*risk.sign"),
    ],
)
def test_it_is_refused(judged, name, cause):
    with pytest.raises(Refusal, match=cause):
        judged(name)


@pytest.mark.parametrize(
    ("name", "code", "words"),
    [
        ("loss_renamed_pnl.csv", "only_gains_pass_var", "pnl_sign"),
        (
            "hs_dated_by_origin.csv",
            "shifted_forecasts",
            "on the very day of each large loss",
        ),
        ("zero_pnl.csv", "frozen_pnl", "P&L is frozen"),
        ("weekend_rows.csv", "non_business_day", "calendar to weekdays"),
        ("pit_only_low_is_bad.csv", "pit_unconfirmed", "pit_orientation"),
    ],
)
def test_a_light_that_may_be_too_kind_is_doubted_and_never_conservative(
    judged, name, code, words
):
    verdict = judged(name)["file"]
    assert code in verdict["doubts"]
    assert words in message(verdict, code)
    assert not verdict["statistical"]["conservative"]


def test_declared_pits_are_not_doubted(judged):
    verdict = judged("pit_only_low_is_bad.csv", pit_orientation="pnl")["file"]
    assert (verdict["light"], verdict["findings"]) == ("amber", [])


def test_padded_weekends_are_counted_under_the_calendar_too(judged):
    said = message(judged("weekend_rows.csv")["file"], "calendar_fits", "said")
    assert "weekdays, the regulatory light would be amber: 7 exceptions" in said


@pytest.mark.parametrize(
    ("name", "missing", "code", "remedy"),
    [
        ("holiday_rows.csv", 8, "missing_values", "Set the calendar to NYSE"),
        ("warm_up.csv", 100, "late_series", "leave their rows out"),
        ("warm_up_nan.csv", 100, "late_series", "leave their rows out"),
    ],
)
def test_missing_days_are_told_from_losses_with_their_remedy(
    judged, name, missing, code, remedy
):
    verdict = judged(name)["file"]
    (count,) = verdict["regulatory"]["counts"]
    assert (count["losses"], count["missing_days"]) == (2, missing)
    assert remedy in message(verdict, code)


def test_historical_simulation_is_not_frozen(judged):
    assert "frozen_var" not in [
        finding["code"] for finding in judged("hs_dated_right.csv")["file"]["findings"]
    ]


@pytest.mark.parametrize("name", ["side_notes.csv", "side_notes.xlsx"])
def test_the_receipt_says_that_notes_were_left_out(judged, name):
    assert "under no header" in message(judged(name)["file"], "cells_left_out", "said")


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("no_es.csv", ["--all prints what was not tested"]),
        ("two_years.csv", ["500 days", "2023Q4"]),
        ("holiday_rows.csv", ["2 losses and 8 missing days"]),
        ("loss_renamed_pnl.csv", ["in doubt: only_gains_pass_var"]),
    ],
)
def test_what_people_read_does_not_mislead(name, words):
    printed = " ".join(
        CliRunner().invoke(cli, ["check", str(FILES / name)]).output.split()
    )
    assert [each for each in words if each not in printed] == []


def test_a_wide_file_stores_no_empty_days_under_the_default_portfolio(lite):
    lite.settle((FILES / "wide.csv").read_bytes(), register=True)
    lite.settle((FILES / "last_60_days.csv").read_bytes())
    assert (
        lite.verdict()["days"],
        lite.verdict()["regulatory"]["counts"][0]["missing_days"],
    ) == (60, 0)


def test_an_awaited_pnl_is_missing_once_a_later_day_arrives(lite):
    lite.settle((FILES / "last_row_forecast.csv").read_bytes())
    assert lite.verdict()["awaited"] == "2024-12-31"
    lite.settle(b"date,pnl,var_99\n2025-01-02,1,1000\n")
    assert (
        lite.verdict()["awaited"],
        lite.verdict()["regulatory"]["counts"][0]["missing_days"],
    ) == (None, 1)
