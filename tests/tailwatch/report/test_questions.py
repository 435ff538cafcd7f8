"""What the single tests say, one by one and for each question."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailwatch
from backtests import Result, Series, run
from backtests.catalogue import Question
from backtests.result import light_of
from tailwatch.report.answers import NO_ES, answer_text, count_text
from tailwatch.report.evidence import with_evidence
from tailwatch.report.labels import warning_numbers
from tailwatch.report.questions import question_lines
from tailwatch.schemas.methods import Evidence, ResultView, Strength


def normal_desk(scale):
    """Return a year of a desk whose forecasts are `scale` times the true ones."""
    volatility = np.exp(0.2 * np.sin(np.arange(250) / 20))
    pnl = np.random.default_rng(1).standard_normal(250) * volatility
    forecast = scale * volatility
    return pd.DataFrame(
        {
            "date": pd.bdate_range("2023-01-02", periods=250),
            "pnl": pnl,
            "var_99": 2.3263 * forecast,
            "var_97.5": 1.96 * forecast,
            "es_97.5": 2.3378 * forecast,
            "pit": stats.norm.cdf(-pnl / forecast),
        }
    )


def result(method, p_value, direction=None, details=None, **params):
    """Return a made-up result with this p-value."""
    made_up = Result(
        method,
        params,
        "ok",
        p_value=p_value,
        direction=direction,
        light=light_of(p_value),
        details=details or {},
    )
    return ResultView.model_validate(made_up)


def evidence_of_last(*results):
    return with_evidence(results)[-1].evidence


def lines_of(checked):
    return {line.question: line for line in checked.questions()}


TOO_FEW = result("kupiec", 0.002, "conservative")
TOO_MANY = result("kupiec", 0.002, "understated")


def test_every_rejection_of_a_prudent_desk_is_prudent():
    checked = tailwatch.check(normal_desk(1.5))
    rejections = [each for each in checked.evidence() if each.light in ("amber", "red")]
    assert "uniformity" in {each.method for each in rejections}
    assert {each.evidence for each in rejections} == {Evidence.PRUDENT}
    assert lines_of(checked)[Question.FREQUENCY].evidence is Strength.PRUDENT
    assert lines_of(checked)[Question.SHORTFALL].evidence is Strength.PRUDENT


def test_a_desk_that_understates_gets_a_clear_answer_and_no_prudent_test():
    checked = tailwatch.check(normal_desk(0.6))
    line = lines_of(checked)[Question.FREQUENCY]
    assert line.answer == "Yes."
    assert line.basis == f"{line.against} of 6 tests find too many."
    assert checked.questions().to_frame().prudent.sum() == 0


def test_without_es_its_question_is_not_tested():
    checked = tailwatch.check(normal_desk(1).drop(columns="es_97.5"))
    line = lines_of(checked)[Question.SHORTFALL]
    assert line.evidence is Strength.NOT_TESTED
    assert line.basis == NO_ES


def test_a_run_of_few_exceptions_is_not_prudence():
    pnl = np.zeros(1000) + np.sin(np.arange(1000)) / 2
    pnl[500:503] = -2
    series = Series(pnl, {0.99: np.ones(1000)})
    results = [
        run(series, "kupiec"),
        run(series, "christoffersen", hypothesis="ind"),
        run(series, "christoffersen", hypothesis="cc"),
    ]
    count, runs, both = with_evidence(map(ResultView.model_validate, results))
    assert count.evidence is Evidence.PRUDENT
    assert runs.evidence is Evidence.AGAINST
    assert both.direction == "conservative"
    assert both.evidence is Evidence.AGAINST


def test_a_test_without_a_direction_is_prudent_only_if_the_others_agree():
    uniformity = result("uniformity", 0.001)
    assert evidence_of_last(uniformity) is Evidence.AGAINST
    assert evidence_of_last(TOO_FEW, uniformity) is Evidence.PRUDENT
    assert evidence_of_last(TOO_FEW, TOO_MANY, uniformity) is Evidence.AGAINST


def test_a_test_of_clustering_without_any_exception_is_prudent():
    empty = result("christoffersen", 0.01, "conservative", {"exceptions": 0})
    assert evidence_of_last(empty) is Evidence.PRUDENT


def test_a_test_for_understated_risk_alone_is_never_prudent():
    one_sided = result(
        "conditional_calibration", 0.01, "conservative", alternative="understated"
    )
    assert evidence_of_last(TOO_FEW, one_sided) is Evidence.AGAINST


@pytest.mark.parametrize(
    ("p_values", "strength"),
    [
        ([], Strength.NOTHING_FOUND),
        ([0.03], Strength.CHANCE),
        ([0.03] * 5, Strength.WEAK),
        ([0.01] * 5, Strength.CLEAR),
        ([0.0001], Strength.CLEAR),
    ],
)
def test_an_answer_allows_for_the_number_of_tests(p_values, strength):
    of_twenty = p_values + [0.5] * (20 - len(p_values))
    (line,) = question_lines(result("spectral", p, "understated") for p in of_twenty)
    assert line.evidence is strength
    assert line.against == len(p_values)


@pytest.mark.parametrize(
    ("p_value", "strength"), [(0.01, Strength.WEAK), (0.001, Strength.CLEAR)]
)
def test_a_warned_test_makes_a_clear_answer_only_if_it_is_red(p_value, strength):
    warned = result("spectral", p_value, "understated", {"warning": "Coarse."})
    (line,) = question_lines([warned])
    assert line.evidence is strength


def test_a_test_that_does_not_apply_is_not_counted():
    declined = ResultView.model_validate(run(Series(), "kupiec"))
    (line,) = question_lines([declined])
    assert line.evidence is Strength.NOT_TESTED
    assert line.tests == 0


def test_a_warning_is_shown_once_and_only_for_a_test_that_rejects():
    passed = result("spectral", 0.5, "understated", {"warning": "Idle."})
    rejected = result("spectral", 0.01, "understated", {"warning": "Coarse."})
    assert warning_numbers(with_evidence([passed, rejected, rejected])) == {
        "Coarse.": 1
    }


@pytest.mark.parametrize("question", Question)
def test_every_question_has_words_for_every_answer(question):
    for strength in Strength:
        assert answer_text(question, strength).endswith(".")


@pytest.mark.parametrize(
    ("tests", "against", "prudent", "words"),
    [
        (1, 0, 0, "The one test finds nothing."),
        (1, 1, 0, "The one test finds too many."),
        (6, 0, 0, "None of the 6 tests finds a fault."),
        (6, 0, 1, "1 of 6 tests finds prudence."),
        (6, 2, 1, "2 of 6 tests find too many, and 1 finds prudence."),
    ],
)
def test_a_line_says_how_many_tests_say_so(tests, against, prudent, words):
    assert count_text(Question.FREQUENCY, tests, against, prudent) == words
