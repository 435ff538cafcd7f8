"""Single sign-on, against an independent provider and against one that lies."""

import pytest
from fastapi.testclient import TestClient
from pydantic import ValidationError

from app.settings import Settings
from app.users import admission
from tests.app.dashboard.page_forms import form_on
from tests.app.users import fake_provider as forging
from tests.pages import signed_in, token
from tests.people import (
    BUTTON,
    add_person,
    authorise,
    begin_sign_on,
    running_provider,
    settings_for,
    sign_on,
    trail,
)
from tests.world import app_for

ANN = "ann@example.org"
ANN_PATH = f"/v1/users/{ANN}"


def trust(world, issuer, **more):
    """Give a world's service single sign-on."""
    settings = Settings(**settings_for(issuer), **more)
    world.service.settings = settings


@pytest.fixture
def fake(lite):
    """A provider that `lite` trusts. By default it vouches for the user Ann."""
    with forging.fake_provider() as provider:
        trust(lite, provider.issuer)
        add_person(lite, ANN, "supervisor")
        yield provider


@pytest.fixture
def client(lite):
    return TestClient(lite.app)


def assert_refused(client, answer, words, status=401):
    assert answer.status_code == status
    assert words in answer.text
    assert client.get("/v1/me").status_code == 401


def test_a_person_signs_in_at_an_independent_provider(world):
    person = add_person(world, "Ann@Example.org", "supervisor", banks=["acme"])
    client = TestClient(world.app)
    with running_provider() as issuer:
        trust(world, issuer)
        answer = sign_on(client, "ANN@example.org", "/portfolios?light=red")
    assert answer.url.path == "/portfolios"
    me = client.get("/v1/me").json()
    assert me["key_id"] == person["id"]
    assert me["holder"] == ANN
    assert me["banks"] == ["acme"]
    (entry,) = trail(world, "user.signed_in")
    assert entry["actor"]["label"] == "Ann"
    assert entry["summary"] == "Signed in with single sign-on."
    assert world.admin.get(ANN_PATH).json()["etag"] == person["etag"]


def test_two_tabs_can_finish_in_another_process_behind_a_prefix(lite):
    add_person(lite, ANN, "viewer")
    with running_provider() as issuer:
        trust(lite, issuer, root_path="/risk")
        first = TestClient(app_for(lite.service), "https://testserver")
        one = begin_sign_on(first, first.get("/risk/banks"))
        other = begin_sign_on(first, first.get("/risk/rulings"))
        second = TestClient(app_for(lite.service), cookies=first.cookies)
        back = authorise(one, ANN)
        assert back.startswith("https://testserver/risk/sign-in/callback?")
        assert second.get(back).url.path == "/risk/banks"
        assert second.get(authorise(other, ANN)).url.path == "/risk/rulings"
        assert second.get(back).url.path == "/risk/"


@pytest.mark.parametrize(
    ("claims", "words"),
    [
        ({"nonce": "another"}, "wrong or missing nonce"),
        ({"nonce": None}, "wrong or missing nonce"),
        ({"iss": "https://other.example"}, "wrong or missing issuer"),
        ({"aud": "another"}, "wrong or missing audience"),
        ({"aud": "another", "azp": "tailwatch"}, "wrong or missing audience"),
        ({"aud": ["tailwatch", "b"], "azp": "b"}, "wrong or missing audience"),
        ({"aud": ["tailwatch", "b"]}, "wrong or missing audience"),
        ({"exp": 1_000_000}, "has expired"),
        ({"exp": None}, "wrong or missing expiry"),
        ({"sub": ""}, "token has"),
        ({"email_verified": False}, "has not verified"),
        ({"email_verified": "false"}, "has not verified"),
        ({"email": "bob@example.org"}, "There is no user bob@example.org"),
        ({"email": "\u212aim@example.org"}, "no usable e-mail address"),
    ],
)
def test_wrong_claims_are_refused(fake, client, claims, words):
    assert_refused(client, fake.sign_on(client, **claims), words)


@pytest.mark.parametrize(
    "sign",
    [
        forging.unsigned,
        forging.signed_by_another,
        forging.signed_with_the_public_key,
        str,
    ],
)
def test_a_wrong_signature_is_refused(lite, fake, client, sign):
    fake.sign = sign
    assert_refused(client, fake.sign_on(client), "no valid signature")
    assert trail(lite, "user.sign_in_refused") == []


def test_a_wrong_foreign_or_old_state_is_refused(lite, fake, client, set_clock):
    back = fake.begin(client)
    assert_refused(client, client.get(back + "x"), "its state is not known")
    victim = TestClient(lite.app)
    assert_refused(victim, victim.get(back), "its state is not known")
    cookies = dict(client.cookies)
    set_clock("2999-01-01")
    late = TestClient(lite.app, cookies=cookies)
    assert_refused(late, late.get(back), "its state is not known")


def test_a_code_of_another_sign_in_fails_pkce(fake, client):
    back = fake.begin(client)
    fake.begin(client)
    assert_refused(client, client.get(back), "did not accept")


def test_a_person_can_decline(fake, client):
    back = fake.begin(client).replace("code=code", "error=access_denied")
    assert_refused(client, client.get(back), "access_denied")


def test_when_the_provider_is_down_only_an_admin_key_signs_in(lite, fake, client):
    back = fake.begin(client)
    fake.stop()
    assert_refused(client, client.get(back), "cannot be reached", 503)
    assert_refused(client, form_on(client, "/", BUTTON).send(), "be reached", 503)
    form = {"token": token(client.get("/")), "key": lite.keys["supervisor"]}
    assert_refused(client, client.post("/sign-in", data=form), "Only an administrator")
    assert signed_in(lite, "admin").get("/users").status_code == 200
    assert trail(lite, "user.signed_in")[0]["summary"] == "Signed in with a key."
    assert lite.supervisor.get("/v1/me").status_code == 200


def test_a_provider_that_misdescribes_itself_is_refused(fake, client):
    form = form_on(client, "/", BUTTON)
    fake.configuration["issuer"] += "/other"
    assert_refused(client, form.send(), "is not the issuer")
    fake.configuration["authorization_endpoint"] = "javascript:alert(1)"
    assert_refused(client, form.send(), "must begin with https", 503)


def test_an_address_can_come_from_userinfo_of_the_same_account(fake, client):
    fake.answers["/userinfo"] = {"sub": "bob", "email": ANN}
    assert_refused(client, fake.sign_on(client, email=None), "another account")
    fake.answers["/userinfo"] = {"sub": "ann", "email": ANN}
    assert "Sign out" in fake.sign_on(client, email=None).text


def test_the_first_sign_in_binds_one_account_to_one_user(lite, fake, client):
    ann = TestClient(lite.app)
    assert "Sign out" in fake.sign_on(ann).text
    assert_refused(client, fake.sign_on(client, sub="new"), "bound to another account")
    add_person(lite, "bob@example.org", "supervisor")
    as_bob = fake.sign_on(client, email="bob@example.org")
    assert_refused(client, as_bob, "bound to another user")
    lite.admin.put(ANN_PATH, json={"unbind": True}).raise_for_status()
    assert ann.get("/v1/me").status_code == 401
    assert "Sign out" in fake.sign_on(client, sub="new").text


def test_refusals_are_recorded_within_bounds(lite, fake, client, monkeypatch):
    monkeypatch.setattr(admission, "MOST_REFUSALS", 2)
    lite.admin.put(ANN_PATH, json={"disabled": True}).raise_for_status()
    for subject in ("a", "a", "b", "c"):
        assert_refused(client, fake.sign_on(client, sub=subject), "is disabled")
    entries = trail(lite, "user.sign_in_refused")
    assert [entry["data"]["subject"] for entry in entries] == ["b", "a"]


def test_what_was_typed_outlasts_a_refusal_and_a_sign_in(fake, client):
    fake.sign_on(client)
    form = form_on(client, "/policy", "Preview")
    client.cookies.clear()
    client.headers["sec-fetch-site"] = "same-origin"
    reason = "A long reason. " * 260 + "The end"
    sign_in_page = form.send({"reason": reason})
    fake.claims = {"nonce": "wrong"}
    refused = client.get(fake.begin(client, sign_in_page))
    fake.claims = {}
    answer = client.get(fake.begin(client, refused))
    assert answer.url.path == "/policy"
    assert reason in answer.text


def test_without_the_settings_there_is_no_single_sign_on(client):
    assert BUTTON not in client.get("/").text
    assert client.get("/sign-in/callback").status_code == 404


def test_the_settings_must_be_whole_and_secure():
    with pytest.raises(ValidationError, match="needs all of"):
        Settings(oidc_issuer="https://id.example")
    with pytest.raises(ValidationError, match="must begin with https"):
        Settings(**settings_for("http://id.example"))
