"""However much a bank writes, a page stays small, and the whole can still be read."""

import pytest

from app.cases.service import MOST_LISTED_EXPLANATIONS
from app.web import paging
from tests.world import P, quiet_days

PAGE_BYTES = 20_000
DAYS = quiet_days(30, exceptions=range(8))
LAYOUTS = "/v1/banks/acme/layouts"


@pytest.fixture
def small_pages(monkeypatch):
    monkeypatch.setattr(paging, "LEAST_PAGE_BYTES", PAGE_BYTES)
    monkeypatch.setattr(paging, "BYTES_AN_ITEM", 1)


def explain_all(world, text):
    cases = [
        {"bank": "acme", "portfolio": "equities", "date": day["date"]}
        for day in DAYS[:8]
    ]
    body = {"exceptions": cases, "text": text}
    world.bank.post("/v1/exceptions/explanation", json=body).raise_for_status()


def every_page(world, path):
    """Return the answers that give a list, or the feed, from its start to its end."""
    parameter = "cursor"
    if path == "/v1/events":
        parameter = "after"
    answers = [world.supervisor.get(path)]
    while answers[-1].json()["next"] and answers[-1].json()["items"]:
        params = {parameter: answers[-1].json()["next"]}
        answers.append(world.supervisor.get(path, params=params))
    return answers


@pytest.mark.parametrize(
    "path", ["/v1/exceptions", f"{P}/exceptions", LAYOUTS, "/v1/audit", "/v1/events"]
)
def test_large_items_come_in_more_pages_and_none_is_lost(lite, request, path):
    lite.settle(DAYS)
    explain_all(lite, "x" * 4000)
    for number in range(12):
        wishes = [f"{'y' * 200}{column}=ignore" for column in range(20)]
        saved = lite.bank.put(f"{LAYOUTS}/l{number}", json={"column": wishes})
        saved.raise_for_status()
    whole = lite.supervisor.get(path)
    assert len(whole.content) > 2 * PAGE_BYTES

    request.getfixturevalue("small_pages")
    answers = every_page(lite, path)
    assert max(len(answer.content) for answer in answers) < 2 * PAGE_BYTES
    items = [item for answer in answers for item in answer.json()["items"]]
    assert items == whole.json()["items"]


def test_repeated_explanations_are_abridged_only_in_the_list_across_portfolios(lite):
    lite.settle(DAYS)
    texts = [f"Attempt {number}." for number in range(MOST_LISTED_EXPLANATIONS + 2)]
    path = f"{P}/exceptions/{DAYS[7]['date']}/disregard"
    lite.supervisor.post(path, json={"reason": "Ruled"}).raise_for_status()
    for text in texts:
        explain_all(lite, text)
    listed = lite.supervisor.get("/v1/exceptions").json()["items"][0]
    assert [note["text"] for note in listed["notes"]] == ["Ruled", *texts[2:]]
    assert listed["explanations_left_out"] == 2
    whole = lite.supervisor.get(f"{P}/exceptions").json()["items"][0]
    assert [note["text"] for note in whole["notes"]] == ["Ruled", *texts]
    assert texts[0] in lite.supervisor.get("/v1/exceptions.csv").text
