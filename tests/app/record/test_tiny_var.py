"""A loss can be so many times VaR that the ratio is too large for a float."""

import re

import pytest

from backtests.tails import LARGEST_MULTIPLE
from tests.world import SUBMISSIONS, P, quiet_days

PATHS = [
    SUBMISSIONS,
    f"{P}/exceptions",
    f"{P}/verdicts",
    f"{P}/verdicts/2024Q4/report",
    "/v1/banks/acme/overview",
    "/v1/banks/acme/report",
    "/v1/events",
    "/v1/worklist",
    "/v1/timeline",
    "/v1/timeline.csv",
    "/v1/verdicts.csv",
    "/v1/exceptions.csv",
    "/v1/results.csv",
]
SCRIPT = re.compile(r"<script>.*?</script>", re.DOTALL)
OVERFLOW = re.compile(r"\binf\b|\d{100}")


@pytest.mark.parametrize("tiny_days", [1, 70])
def test_a_loss_over_a_tiny_var_counts_and_has_a_finite_multiple(lite, tiny_days):
    days = quiet_days(70)
    for day in days[-tiny_days:]:
        day.update(pnl=-1e15, var={"0.99": 1e-300, "0.975": 1e-301})
        day.update(es={"0.975": 2e-300})
    lite.settle(days)
    assert lite.verdict()["regulatory"]["exceptions"] == tiny_days
    assert f"{LARGEST_MULTIPLE:.1f} times VaR" in str(lite.work_items())
    for path in PATHS:
        answer = lite.supervisor.get(path)
        assert answer.status_code == 200, path
        assert OVERFLOW.findall(SCRIPT.sub("", answer.text)) == [], path


def test_the_banks_page_shows_a_finite_multiple(lite):
    days = quiet_days(5)
    days[-1].update(pnl=-1e15, var={"0.99": 1e-300})
    firm = "/v1/banks/acme/portfolios/firm"
    lite.supervisor.put(firm, json={"level": "bank"}).raise_for_status()
    lite.settle(days, portfolio="firm")
    lite.settle(days)
    page = lite.supervisor.get("/banks/acme").text
    assert f'<td class="num">{LARGEST_MULTIPLE:.2f}</td>' in page
