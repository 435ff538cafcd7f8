"""A prudent desk's answers, wherever the service and the command show them."""

import csv
import io
import json

import pytest
from playwright.sync_api import expect

import tailwatch
from app.cli.check_output import print_checked, print_checked_json
from benchmarks.stack import own_stack
from tests.tailwatch.intake.correct_desk import DESK, file

pytestmark = pytest.mark.browser

QUESTION = "Are there too many exceptions?"
ANSWER = "No. The model errs on the prudent side."
PRUDENT = file(pnl=DESK["pnl"] / 3, pit=0.5 + (DESK["pit"] - 0.5) / 2)


@pytest.fixture(scope="module")
def site():
    """A desk that has no exception, with the standard suite."""
    with own_stack() as stack:
        site = stack.embedded()
        site.admin.create_bank("acme", "Acme")
        site.admin.register_portfolio("acme", "equities")
        site.admin.wait(site.admin.submit("acme", PRUDENT).run_ids)
        yield site


@pytest.fixture(scope="module")
def run(site):
    return site.admin.run(site.admin.verdict("acme", "equities").run)


@pytest.fixture(scope="module")
def checked():
    return tailwatch.check(PRUDENT)


@pytest.mark.parametrize("path", ["/banks/acme/portfolios/equities", "/runs/{id}"])
def test_a_page_leads_with_the_answers_and_folds_the_tests(visit, run, path):
    page = visit("supervisor")
    page.goto(path.format(id=run.id))
    expect(page.locator(".questions dt").first).to_have_text(QUESTION)
    expect(page.locator(".questions dd").first).to_contain_text(ANSWER)
    prudent = page.locator(".tests .evidence.prudent").first
    expect(prudent).to_be_hidden()
    page.locator(".tests summary").click()
    expect(prudent).to_be_visible()
    expect(page.locator(".tests .light")).to_have_count(0)


def test_the_report_prints_the_answers_and_the_tests(visit, checked, tmp_path):
    page = visit("supervisor")
    page.goto(checked.save_report(tmp_path / "report.html").as_uri())
    expect(page.locator(".questions dd").first).to_contain_text(ANSWER)
    expect(page.locator(".tests .evidence.prudent").first).to_be_visible()


def test_the_api_and_the_library_give_the_same_answers(run, checked):
    assert run.questions[0].answer == ANSWER
    assert run.questions == checked.questions()


def test_the_csv_file_tells_prudence_from_a_fault(visit, run):
    page = visit("supervisor")
    text = page.request.get(f"/v1/runs/{run.id}/results.csv").text()
    rows = [row for row in csv.DictReader(io.StringIO(text)) if row["light"] == "amber"]
    row = next(row for row in rows if row["method"] == "kupiec")
    assert row["evidence"] == "prudent"
    assert row["question"] == QUESTION
    assert row["answer"].startswith(ANSWER)


def test_the_command_prints_the_answers_before_the_tests(checked, capsys):
    print_checked(checked, every_test=True)
    before, tables = capsys.readouterr().out.split("Method", 1)
    assert f"{QUESTION} {ANSWER}" in before
    assert "prudent" in tables
    assert "amber" not in tables


def test_the_commands_json_holds_the_answers(checked, capsys):
    print_checked_json(checked)
    document = json.loads(capsys.readouterr().out)
    assert document["questions"][0]["evidence"] == "prudent"
    assert "prudent" in {result["evidence"] for result in document["results"]}
