"""The record of files that were refused."""

import hashlib
import json
from concurrent.futures import ThreadPoolExecutor

from sqlalchemy import func, select

from app.storage.tables import METADATA
from app.submissions import refusals
from tests.app.dashboard.uploading import FILES, form_of, preview_of
from tests.pages import signed_in
from tests.world import SUBMISSIONS, quiet_days

BAD = b"date,pnl,var_99\n2024-12-30,1,10\n2024-12-31,<b>{x},10\n"
MENTION = "The last file was refused"


def refused(world):
    return world.bank.get("/v1/banks/acme/refused-files").json()["items"]


def row_counts(world):
    """Return the number of rows in each table besides the events."""
    with world.service.db.read() as session:
        return {
            name: session.scalar(select(func.count()).select_from(table))
            for name, table in METADATA.tables.items()
            if name != "events"
        }


def test_a_refusal_is_one_event_for_the_bank_and_its_supervisors(world):
    before = row_counts(world)
    assert world.submit(BAD, file_name="day.csv").status_code == 422
    (file,) = refused(world)
    assert file["sha256"] == hashlib.sha256(BAD).hexdigest()
    assert file["file_name"] == "day.csv"
    assert "Row 3" in file["causes"][0]
    (event,) = world.events("submission.rejected")
    assert event["data"]["causes"] == file["causes"]
    assert "submission.rejected" in world.bank.get("/v1/events").text
    assert "submission.rejected" not in world.rival.get("/v1/events").text
    assert row_counts(world) == before


def test_a_restatement_without_a_reason_is_a_refusal(lite):
    lite.submit(quiet_days(5))
    assert lite.submit(quiet_days(5, exceptions=[1])).status_code == 409
    assert len(refused(lite)) == 1


def test_trials_and_strangers_leave_no_refusal(lite):
    assert lite.submit(BAD, dry_run=True).status_code == 422
    preview_of(signed_in(lite, "acme"), BAD, portfolio="equities")
    for client in (lite.nobody, lite.rival, lite.viewer, lite.supervisor):
        assert client.post(SUBMISSIONS, content=BAD).is_client_error
    assert refused(lite) == []


def test_retries_leave_one_refusal_a_day(world, set_clock):
    set_clock("2025-01-02")
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(world.submit, [BAD] * 4))
    assert len(refused(world)) == 1
    set_clock("2025-01-03")
    world.submit(BAD)
    assert len(refused(world)) == 2


def test_a_days_refusals_are_bounded_but_the_last_file_is_known(
    lite, monkeypatch, set_clock
):
    set_clock("2025-01-02")
    monkeypatch.setattr(refusals, "MOST_A_DAY", 3)
    for number in range(5):
        lite.submit(BAD + b"\n" * number)
    assert [file["limit_reached"] for file in refused(lite)] == [True, False, False]
    browser = signed_in(lite, "supervisor")
    lite.submit(quiet_days(5))
    assert MENTION not in browser.get("/banks/acme").text
    lite.submit(BAD)
    lite.submit(BAD + b"\n")
    assert MENTION in browser.get("/banks/acme").text
    assert len(refused(lite)) == 4


def test_a_file_full_of_faults_leaves_a_small_record(lite):
    header = ",".join(f"var_{level}" for level in range(80, 100))
    cells = ",".join(["\x01x" * 200] * 20)
    rows = [f"{day['date']},1,{cells}" for day in quiet_days(50)]
    lite.submit("\n".join([f"date,pnl,{header}", *rows]))
    (file,) = refused(lite)
    assert len(file["causes"]) == refusals.MOST_CAUSES
    assert file["more_causes"] > 0
    assert len(json.dumps(file)) < 2000


def test_an_upload_that_is_refused_is_listed_as_text(lite):
    browser = signed_in(lite, "acme")
    fields = form_of(browser.get(FILES)) | {"portfolio": "equities"}
    browser.post(FILES, data=fields, files={"file": ("<i>.csv", BAD)})
    lite.bank.post(SUBMISSIONS, content=b"portfolio,date,pnl\n<b>{x},2024-12-31,1\n")
    page = browser.get(FILES).text
    assert "&lt;i&gt;.csv" in page
    assert "<i>.csv" not in page
    assert "&lt;b&gt;{x}" in page
    assert "<b>{x}" not in page
    assert "Sent a file that was refused" in signed_in(lite, "admin").get("/audit").text
