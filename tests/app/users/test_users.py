"""Adding, changing and disabling people, and what that does to them as callers."""

from app.service import connect
from app.settings import Settings
from app.storage.backups import back_up, restore
from app.storage.tables.keys import Key
from app.storage.tables.users import User
from tests.app.dashboard.page_forms import form_on
from tests.pages import signed_in
from tests.people import add_person, browser_of, trail
from tests.world import SUBMISSIONS, P, quiet_days

ANN = "ann@example.org"
ANN_PATH = f"/v1/users/{ANN}"


def key_held_by(world, holder, role="supervisor"):
    answer = world.admin.post("/v1/keys", json={"role": role, "holder": holder})
    return answer.raise_for_status().json()


def test_a_change_applies_at_once_and_is_recorded_once(world):
    person = add_person(world, ANN, "supervisor")
    browser = browser_of(world, person)
    assert browser.get("/v1/audit").status_code == 200
    change = {"role": "viewer", "banks": ["rival"]}
    seen = {"If-Match": world.admin.get(ANN_PATH).headers["etag"]}
    assert world.admin.put(ANN_PATH, json=change, headers=seen).status_code == 200
    assert world.admin.put(ANN_PATH, json=change, headers=seen).status_code == 412
    assert world.admin.put(ANN_PATH, json=change).status_code == 200
    assert "A viewer user may not" in browser.get("/v1/audit").text
    assert browser.get(P).status_code == 404
    (entry,) = trail(world, "user.changed")
    assert "role from supervisor to viewer" in entry["summary"]
    assert "user." not in world.admin.get("/v1/events").text


def test_disabling_ends_sessions_and_suspends_keys(world):
    world.settle(quiet_days(5))
    browser = browser_of(world, add_person(world, ANN, "supervisor"))
    world.keys["ann"] = key_held_by(world, " Ann@Example.org")["key"]
    by_key = world.client(world.keys["ann"])
    key_session = signed_in(world, "ann")
    verdict = f"{P}/verdicts/latest"
    poll = {"If-None-Match": by_key.get(verdict).headers["etag"]}
    assert by_key.get(verdict, headers=poll).status_code == 304

    world.admin.put(ANN_PATH, json={"disabled": True}).raise_for_status()
    assert browser.get("/v1/me").status_code == 401
    assert "has been disabled" in by_key.get(verdict, headers=poll).text
    assert world.viewer.get("/v1/me").status_code == 200
    another = world.admin.post("/v1/keys", json={"role": "viewer", "holder": ANN})
    assert another.status_code == 409
    assert "holder disabled" in signed_in(world, "admin").get("/keys").text

    world.admin.put(ANN_PATH, json={"disabled": False}).raise_for_status()
    assert by_key.get("/v1/me").status_code == 200
    assert browser.get("/v1/me").status_code == 401
    assert key_session.get("/v1/me").status_code == 401


def test_bad_input_is_refused_with_its_cause(lite):
    add_person(lite, ANN, "bank", bank="acme")
    bob = {"email": "bob@example.org", "name": "Bob", "role": "viewer"}
    for wrong, words in [
        ({"email": "ANN@example.org"}, "already"),
        ({"email": "bob"}, "must be an e-mail address"),
        ({"role": "bank"}, "needs its `bank`"),
        ({"banks": ["nope"]}, "There is no bank"),
        ({"role": "admin", "banks": ["acme"]}, "is for a supervisor or viewer"),
    ]:
        assert words in lite.admin.post("/v1/users", json=bob | wrong).text
    for wrong, words in [
        ({"email": "bob@example.org"}, "cannot be changed"),
        ({"role": "supervisor"}, "takes no `bank`"),
        ({"name": None}, "name"),
    ]:
        answer = lite.admin.put(ANN_PATH, json=wrong)
        assert answer.status_code == 422
        assert words in answer.text


def test_a_person_is_no_key(lite):
    person = add_person(lite, ANN, "admin")
    assert person["id"] not in lite.admin.get("/v1/keys").text
    assert lite.admin.post(f"/v1/keys/{person['id']}/rotate").status_code == 404
    assert lite.admin.delete(f"/v1/keys/{person['id']}").status_code == 404
    with lite.service.db.read() as session:
        stored = session.get(Key, person["id"]).sha256
    assert lite.client(stored).get("/v1/me").status_code == 401


def test_nobody_can_lock_the_administrators_out(lite):
    ann = add_person(lite, ANN, "admin")
    bob = browser_of(lite, add_person(lite, "bob@example.org", "admin"))
    first_key = "/v1/keys/" + lite.admin.get("/v1/me").json()["key_id"]
    assert lite.admin.delete(first_key).status_code == 409

    page = f"/users/{ann['id']}"
    herself = browser_of(lite, ann)
    assert "cannot disable yourself" in form_on(herself, page, "Disable").send().text
    demoted = form_on(herself, page, "Save").send({"role": "viewer"})
    assert "give up your own role" in demoted.text

    key_held_by(lite, ANN, "admin")
    assert lite.admin.delete(first_key).status_code == 204
    assert "with no admin key" in form_on(bob, page, "Disable").send().text
    assert herself.get("/v1/me").json()["role"] == "admin"


def test_a_receipt_keeps_its_sender_as_they_were(world):
    person = add_person(world, ANN, "bank", bank="acme")
    sent = world.settle(quiet_days(5))
    browser = browser_of(world, person)
    page = f"/banks/acme/submissions/{sent['id']}"
    form_on(browser, page, "Withdraw").send({"reason": "A slip"})
    change = {"name": "Ann Lee", "role": "supervisor", "bank": None}
    world.admin.put(ANN_PATH, json=change).raise_for_status()
    sender = world.admin.get(SUBMISSIONS).json()["items"][0]["sender"]
    assert sender == {
        "key": person["id"],
        "role": "bank",
        "label": "Ann",
        "holder": ANN,
    }


def test_the_pages_add_and_change_a_person(lite):
    browser = signed_in(lite, "admin")
    typed = {"email": ANN, "name": "<b>Ann", "role": "viewer", "covers:acme": "on"}
    added = form_on(browser, "/users", "Add the user").send(typed)
    assert "&lt;b&gt;Ann is added" in added.text
    assert lite.admin.get(ANN_PATH).json()["banks"] == ["acme"]
    stale = form_on(browser, f"/users/{ANN}", "Save")
    lite.admin.put(ANN_PATH, json={"banks": ["rival"]}).raise_for_status()
    assert "someone changed this" in stale.send({"name": "Ann"}).text
    form_on(browser, f"/users/{ANN}", "Save").send({"name": "Ann"})
    saved = lite.admin.get(ANN_PATH).json()
    assert saved["name"] == "Ann"
    assert saved["banks"] == ["rival"]


def test_only_an_admin_uses_the_pages_of_users(lite):
    person = add_person(lite, ANN, "supervisor")
    browser = browser_of(lite, person)
    own_page = f"/users/{person['id']}"
    for path in ("/users", own_page):
        assert browser.get(path).status_code == 403
    form = form_on(browser, "/", "Sign out")
    typed = {"email": "bob@example.org", "name": "Bob", "role": "admin"}
    for path in ("/users", own_page, f"{own_page}/access", f"{own_page}/unbind"):
        form.action = path
        assert form.send(typed).status_code == 403


def test_a_backup_carries_users(lite, tmp_path):
    person = add_person(lite, ANN, "viewer", banks=["acme"])
    lite.admin.put(ANN_PATH, json={"disabled": True}).raise_for_status()
    back_up(lite.service.db, tmp_path / "backup.db")
    database = connect(Settings(data_dir=tmp_path / "restored")).db
    restore(tmp_path / "backup.db", database)
    with database.read() as session:
        user = session.get(User, person["id"])
        assert user.disabled
        assert user.key.banks == ["acme"]
    database.close()
