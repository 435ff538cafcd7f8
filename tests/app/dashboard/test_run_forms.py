"""The forms that start and cancel runs, and what a run's page concludes."""

import pytest

from app.dashboard.chosen_tests import parameter_fields
from backtests import METHODS
from tests.app.dashboard.page_forms import form_on
from tests.pages import PAGE, signed_in
from tests.world import quiet_days

CATALOGUE = f"{PAGE}/tests"
RUN = "Run the ticked tests"


def two_desks(world, bad_days):
    """Give acme two desks of one P&L, whose PITs are near 1 on this many days."""
    world.bank.put("/v1/banks/acme/portfolios/wide").raise_for_status()
    for name, var in (("equities", 10), ("wide", 300)):
        days = quiet_days(250, exceptions=range(6), var={"0.99": var}, pit=0.5)
        for day in days[:bad_days]:
            day["pit"] = 0.995
        world.settle(days, portfolio=name)
    return signed_in(world, "supervisor")


@pytest.fixture
def browser(lite):
    lite.settle(quiet_days(40))
    return signed_in(lite, "acme")


def test_every_parameter_of_the_catalogue_reads_its_own_example():
    for name, method in METHODS.items():
        for field in parameter_fields(name):
            read = method.resolve({field.parameter: field.read(field.example_text)})
            assert read == method.resolve({field.parameter: field.example})


def test_parameters_are_read_as_lists_numbers_and_flags(lite, browser):
    edits = {
        "test:multinomial": "on",
        "multinomial:levels": "0.99, .975",
        "test:dynamic_quantile": "on",
        "dynamic_quantile:lags": "2",
        "dynamic_quantile:with_var": "true",
        "kupiec:level": "0.9",
    }
    form_on(browser, CATALOGUE, RUN).send(edits)
    (run,) = lite.bank.get("/v1/runs").json()["items"]
    assert {test["method"]: test["params"] for test in run["tests"]} == {
        "multinomial": {"levels": [0.975, 0.99]},
        "dynamic_quantile": {"lags": 2, "with_var": True},
    }


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        ({}, "Tick at least one test"),
        ({"test:kupiec": "on", "kupiec:level": "99"}, "It must be a confidence level"),
        ({"test:kupiec": "on", "kupiec:draws": "9999999"}, "may be at most"),
        ({"test:spectral": "on", "spectral:kernel": "[{}]"}, "It must be one of"),
        ({"test:kupiec": "on", "period": "last week"}, "is not a period"),
        ({"test:kupiec": "on", "period": "2001"}, "holds no day"),
    ],
)
def test_a_wrong_choice_comes_back_with_its_error(lite, browser, edits, words):
    page = form_on(browser, CATALOGUE, RUN).send(edits)
    assert page.url.path == CATALOGUE
    assert words in page.text
    assert lite.bank.get("/v1/runs").json()["items"] == []


def test_a_run_that_was_done_already_claims_no_new_one(browser):
    assert "nothing was run again" in form_on(browser, PAGE, "Run").send().text


def test_only_the_first_cancellation_claims_success(browser):
    run = form_on(browser, CATALOGUE, RUN).send({"test:kupiec": "on"}).url.path
    one_tab = form_on(browser, run, "Cancel the run")
    another_tab = form_on(browser, run, "Cancel the run")
    assert "The run is cancelled." in one_tab.send().text
    assert "Nothing was changed" in another_tab.send().text


@pytest.mark.parametrize(
    ("bad_days", "together", "singly"),
    [
        (3, "There is no evidence that the 2 portfolios", "No single portfolio"),
        (30, "Taken together, the 2 portfolios", "in acme/equities, acme/wide"),
    ],
)
def test_a_joint_test_has_a_plain_conclusion(lite, bad_days, together, singly):
    browser = two_desks(lite, bad_days)
    run = form_on(browser, "/banks/acme", "Run the joint test").send().url
    lite.work()
    assert together in browser.get(run).text
    assert singly in browser.get(run).text


def test_a_comparison_has_a_plain_conclusion(lite):
    browser = two_desks(lite, 0)
    run = form_on(browser, "/banks/acme", "Compare").send().url
    lite.work()
    page = browser.get(run).text
    assert "Comparison for latest" in page
    assert "compared on 250 days. On VaR at 99%, acme/equities is better." in page
