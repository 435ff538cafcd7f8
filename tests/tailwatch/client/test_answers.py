"""The client reads the answers of a later service."""

from datetime import date

import httpx
import pytest
from pydantic import ValidationError

from tailwatch.client.answers import read_answer
from tailwatch.schemas.discretion import AppliedRuling
from tailwatch.schemas.keys import Identity
from tailwatch.schemas.portfolios import PortfolioView
from tailwatch.schemas.verdicts import Verdict
from tests.wires import AMBER_DAYS, answered_by
from tests.world import P

RULING = {
    "id": "r",
    "from": "2024-03-01",
    "to": "2024-03-31",
    "pnl": "both",
    "reason": "why",
}
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_a_verdict_with_unknown_values_is_read_whole_and_written_back(lite):
    lite.settle(AMBER_DAYS)
    document = lite.verdict()
    document["statistical"]["light"] = "purple"
    document["regulatory"]["eligibility"]["status"] = "suspended"
    verdict = read_answer(Verdict, document)
    assert verdict.regulatory.eligibility.status == "suspended"
    assert verdict.model_dump(mode="json") == document


def test_an_unknown_kind_of_discretion_may_have_a_value_and_new_fields(lite):
    cap = {"kind": "cap", "from": "2024-01-01", "value": 2, "reason": "why", "new": 1}
    document = lite.bank.get(P).json() | {"discretions": [cap]}
    (discretion,) = read_answer(PortfolioView, document).discretions
    assert discretion.kind == "cap"
    assert discretion.first == date(2024, 1, 1)


def test_an_unknown_member_of_an_enum_acts_as_one():
    ruling = read_answer(AppliedRuling, RULING | {"scope": "capital"})
    assert ruling.scope.value == "capital"
    assert ruling.model_dump(mode="json")["scope"] == "capital"


@pytest.mark.parametrize("fault", [{"from": "soon"}, {"pnl": 3}, {"reason": None}])
def test_another_fault_beside_an_unknown_value_is_still_an_error(fault):
    with pytest.raises(ValidationError):
        read_answer(AppliedRuling, RULING | {"scope": "capital"} | fault)


def test_a_missing_field_beside_an_unknown_value_is_still_an_error():
    with pytest.raises(ValidationError):
        read_answer(Identity, {"role": "auditor"})


def test_a_run_with_an_unknown_status_is_not_taken_for_done(lite):
    (run,) = lite.submit(AMBER_DAYS[:5]).json()["runs"][:1]
    document = lite.bank.get(f"/v1/runs/{run['id']}").json() | {"status": "paused"}
    client = answered_by(lambda _: httpx.Response(200, json=document))
    with pytest.raises(TimeoutError, match="still paused"):
        client.wait([run["id"]], timeout=0)
