"""What a file's own evidence settles, and what is left to a question."""

import numpy as np
import pytest

from tailwatch.problems import Invalid
from tailwatch.proposals import Topic
from tests.tailwatch.proposing.tables import (
    DATES,
    DAYS,
    DAYS_BEFORE,
    ES,
    HITS,
    OTHER_PNL,
    PIT,
    PNL,
    VAR,
    VAR_95,
    chosen,
    proposal_for,
    read,
    series,
    table,
)

IN_WORDS = np.where(HITS, "ja", "nein")
LATE = np.where(np.arange(DAYS) < 30, np.nan, 1)
# Each table, and all the choices that it supports.
SETTLED = {
    "flags give the sign": (
        {"y": -PNL, "VaR_99": VAR, "Ausnahme": IN_WORDS},
        {"y=loss"},
    ),
    "flags of the good days": ({"y": PNL, "VaR_99": VAR, "ok": 1 - HITS}, {"y=pnl"}),
    "flags after a warm-up": (
        {"y": -PNL, "VaR_99": VAR * LATE, "hit": HITS * LATE},
        {"y=loss"},
    ),
    "flags overrule a name": ({"loss": PNL, "VaR_99": VAR, "hit": HITS}, {"loss=pnl"}),
    "flags pick the P&L": (
        {"a": OTHER_PNL, "b": PNL, "VaR_99": VAR, "hit": HITS},
        {"b=pnl"},
    ),
    "flags pick another return": (
        {"return": OTHER_PNL, "next_return": PNL, "VaR_99": VAR, "hit": HITS},
        {"return=ignore", "next_return=pnl"},
    ),
    "the size picks the return": (
        {"return": PNL, "pnl": 1e6 * PNL, "VaR_99": VAR},
        {"return=pnl", "pnl=ignore"},
    ),
    "flags beside a column of levels": (
        {"y": -PNL, "VaR": VAR, "alpha": 0.01, "hit": HITS},
        {"y=loss"},
    ),
    "flags contradict beside a column of levels": (
        {"ret": -PNL, "VaR": VAR, "alpha": 0.01, "hit": HITS},
        {"loss"},
    ),
    "flags name the level": ({"ret": PNL, "VaR": VAR, "hit_99": HITS}, {"VaR=var_99"}),
    "flags show a lag": (
        {"pnl": PNL, "var_99": np.roll(VAR * (1 + 0.2 * (HITS == 0)), -1), "hit": HITS},
        {"origin"},
    ),
    "the lower tail": ({"y": PNL, "q01": -VAR}, {"y=pnl", "q01=var_99", "negative"}),
    "both tails of losses": (
        {"loss": -PNL, "VaR_0.01": -VAR, "VaR_0.99": 1.01 * VAR},
        {"VaR_0.01=ignore", "VaR_0.99=var_99"},
    ),
    "a column of levels": (
        {"Rendite": PNL, "Risiko": VAR, "Konfidenzniveau": 0.99},
        {"Rendite=pnl", "Risiko=var_99"},
    ),
    "PITs give the level": ({"pnl": PNL, "VaR": VAR, "pit": PIT}, {"VaR=var_99"}),
    "PITs of the P&L": ({"pnl": PNL, "var_99": VAR, "u": 1 - PIT}, {"u=pit", "pnl"}),
    "tails in whole percents": (
        {"ret": PNL, "VaR_1": VAR, "VaR_5": VAR_95},
        {"VaR_1=var_99", "VaR_5=var_95"},
    ),
    "models": (
        {"ret": PNL, "VaR_hs_99": VAR, "VaR_caviar_99": 1.1 * VAR, "ES_hs_99": ES},
        {"VaR_hs_99=hs:var_99", "VaR_caviar_99=caviar:var_99", "ES_hs_99=hs:es_99"},
    ),
    "desks": (
        {
            "FX Gewinn": PNL,
            "FX Risiko 99": VAR,
            "EQ Gewinn": PNL,
            "EQ Risiko 99": VAR,
        },
        {
            "FX Gewinn=FX:pnl",
            "FX Risiko 99=FX:var_99",
            "EQ Gewinn=EQ:pnl",
            "EQ Risiko 99=EQ:var_99",
        },
    ),
    "a target beside the date": (
        {"date": DAYS_BEFORE, "target": DATES, "pnl": PNL, "var_99": VAR},
        {"target=date"},
    ),
}
# Each table, and all that must be asked about it.
OPEN = {
    "an unknown name": ({"Tulos": -PNL, "VaR_99": VAR}, [Topic.PNL]),
    "half of profit and loss": ({"Kar/Zarar": PNL, "VaR_99": VAR}, [Topic.PNL]),
    "a loss and a return": ({"loss_return": -PNL, "VaR_99": VAR}, [Topic.PNL]),
    "a negated return": ({"neg_return": -PNL, "VaR_99": VAR}, [Topic.PNL]),
    "PITs of no stated direction": ({"y": PNL, "VaR_99": VAR, "pit": PIT}, [Topic.PNL]),
    "two outcomes": ({"a": OTHER_PNL, "b": PNL, "VaR_99": VAR}, [Topic.PNL]),
    "flags without a level": ({"pnl": PNL, "VaR": VAR, "hit": HITS}, [Topic.LEVEL]),
    "a decay factor": ({"pnl": PNL, "VaR": VAR, "lambda": 0.95}, [Topic.LEVEL]),
    "the level of the ES": ({"pnl": PNL, "VaR": VAR, "ES_97.5": ES}, [Topic.LEVEL]),
    "a lone 5": ({"pnl": PNL, "VaR_5": VAR}, [Topic.LEVEL]),
    "models of no level": (
        {"pnl": PNL, "VaR_a": VAR, "Parametric VaR": 1.1 * VAR},
        [Topic.LEVEL],
    ),
    "no names at all": ({"y": PNL, "z": VAR}, [Topic.PNL, Topic.LEVEL]),
    "a lone VaR": (
        {"pnl": PNL, "var_99": [0.02] + [None] * (DAYS - 1)},
        [Topic.OPTION],
    ),
}


@pytest.mark.parametrize("kind", SETTLED)
def test_evidence_settles_it(kind):
    columns, expected = SETTLED[kind]
    proposal = proposal_for(table(columns))
    assert chosen(proposal) == expected
    assert proposal.questions == []


@pytest.mark.parametrize("kind", OPEN)
def test_what_is_open_is_asked_and_never_guessed(kind):
    columns, topics = OPEN[kind]
    with pytest.raises(Invalid) as refusal:
        read(table(columns), guess=True)
    assert [question.topic for question in refusal.value.proposal.questions] == topics


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("garch_var95.csv", {"VaR=var_95"}),
        ("backtest_alpha0.01.csv", {"VaR=var_99"}),
        ("spx 97.5%.csv", {"VaR=var_97.5"}),
        ("var_2024_01_05.csv", set()),
        ("var_01-05-2024.csv", set()),
        ("run_99.csv", set()),
        ("var95_var99.csv", set()),
    ],
)
def test_a_files_name_gives_the_level_only_if_it_says_so(name, expected):
    content = table({"pnl": PNL, "VaR": VAR})
    assert chosen(proposal_for(content, file_name=name)) == expected


def test_a_title_gives_the_level_unless_the_files_name_disagrees():
    content = b"Backtest at 95%\n" + table({"pnl": PNL, "VaR": VAR})
    assert chosen(proposal_for(content)) == {"VaR=var_95"}
    assert chosen(proposal_for(content, file_name="var99.csv")) == set()


@pytest.mark.parametrize(
    ("name", "scale"), [("VaR_99_10d", 3.2), ("var_99_60d", 7.7), ("VaR limit", 2)]
)
def test_another_figure_is_not_proposed_as_the_daily_var(name, scale):
    assert proposal_for(table({"pnl": PNL, name: scale * VAR})) is None


@pytest.mark.parametrize("step", [1, -1])
def test_the_later_of_two_dates_is_chosen_in_either_order_of_rows(step):
    columns = {"t1": DATES[::step], "t0": DAYS_BEFORE[::step], "pnl": PNL}
    assert chosen(proposal_for(table(columns, dates=None))) == {"t1=date"}


def test_a_later_date_of_reporting_is_asked_about():
    columns = {"tag": DAYS_BEFORE, "reported": DATES, "pnl": PNL}
    (question,) = proposal_for(table(columns, dates=None)).questions
    assert question.topic is Topic.DATE


def test_a_guess_does_not_overrule_a_sign_that_was_given():
    content = table({"pnl": -PNL, "var_99": VAR, "hit": HITS})
    with pytest.raises(Invalid, match="opposite sign"):
        read(content, guess=True, pnl_sign="profit")


def test_flags_of_both_tails_contradict_nothing():
    gains = (PNL > VAR).astype(int)
    _, days = read(table({"pnl": PNL, "var_99": VAR, "up": gains, "down": HITS}))
    assert series(days["p"], "pnl") == PNL.tolist()


def test_a_fault_that_no_option_mends_is_shown_in_place_of_a_proposal():
    cells = [*PNL[:-1], "oops"]
    with pytest.raises(Invalid, match=r"Row 121: .*not a number") as refusal:
        read(table({"pnl": cells, "VaR": VAR}))
    assert refusal.value.proposal is None


def test_forecasts_dated_by_origin_move_to_the_next_row():
    content = table({"pnl": PNL[::-1], "var_99": VAR[::-1]}, dates=DATES[::-1])
    _, days = read(content, forecasts_dated="origin")
    assert series(days["p"], "pnl") == PNL[1:].tolist()
    assert series(days["p"], "var_99") == VAR[:-1].tolist()


def test_one_row_dated_by_origin_is_refused_so_that_its_forecast_is_not_lost():
    with pytest.raises(Invalid, match="together with the day before"):
        read(b"date,pnl,var_99\n2024-03-04,1,9\n", forecasts_dated="origin")


def test_a_column_beside_a_long_table_is_not_compared_with_its_measures():
    rows = "".join(
        f"2024-03-0{day},pnl,1.5,3\n2024-03-0{day},var_99,10.5,{day}\n"
        for day in (4, 5)
    )
    how, _ = read(f"date,measure,value,Result\n{rows}".encode())
    assert how.unknown_columns == ["Result"]


def test_a_models_expected_return_is_not_the_pnl_of_its_var():
    columns = {"realized_return": PNL, "return_pred": OTHER_PNL, "var_pred_99": VAR}
    _, portfolios = read(table(columns), guess=True)
    assert series(portfolios["p"], "pnl") == list(PNL)


def test_a_var_that_sometimes_crosses_zero_is_still_a_var():
    crossing = np.where(np.arange(DAYS) % 5, -VAR, VAR / 10)
    _, portfolios = read(table({"return": PNL, "my VaR 99": crossing}), guess=True)
    assert series(portfolios["p"], "var_99") == list(-crossing)


@pytest.mark.parametrize(
    ("name", "is_settled"), [("var_backtest_95.csv", True), ("desk_95.csv", False)]
)
def test_a_bare_number_in_a_files_name_is_a_level_only_beside_var(name, is_settled):
    proposal = proposal_for(table({"pnl": PNL, "VaR": VAR_95}), file_name=name)
    assert proposal.is_settled == is_settled


def test_flags_that_fit_exactly_choose_between_near_twins():
    near_twin = np.where(np.arange(DAYS) == 50, -2 * VAR, PNL)
    columns = {"a": near_twin, "b": PNL, "VaR_99": VAR, "hit": HITS}
    assert "b=pnl" in chosen(proposal_for(table(columns)))


def test_a_guess_is_not_proposed_again():
    columns = {"pnl": PNL, "VaR_99": VAR, "weight": np.arange(DAYS)}
    how, _ = read(table(columns, dates=None), guess=True)
    assert how.proposal is None


def test_a_var_in_money_is_paired_with_the_pnl_in_money():
    money = {"My Daily Loss": -PNL * 1e6, "VaR Amount": VAR * 1e6, "breach": HITS}
    content = table({"Portfolio Return": PNL} | money)
    _, portfolios = read(content, guess=True, file_name="var_99.csv")
    assert series(portfolios["p"], "pnl") == pytest.approx(PNL * 1e6)
