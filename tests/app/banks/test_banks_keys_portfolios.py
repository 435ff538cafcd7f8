from datetime import timedelta

import pytest
from sqlalchemy import select

from app.keys.service import ensure_admin_key
from app.service import connect
from app.settings import Settings
from app.storage.schema import migrate
from app.storage.tables.keys import Key
from tailwatch.days.clock import now
from tests.world import P


def test_a_bank_is_created_once(world):
    assert (
        world.admin.post("/v1/banks", json={"id": "acme", "name": "Again"}).status_code
        == 409
    )


def test_a_key_is_stored_hashed_and_stops_working_when_revoked(world):
    issued = world.admin.post("/v1/keys", json={"role": "viewer"}).json()
    with world.service.db.read() as session:
        assert issued["key"] not in repr(session.execute(select(Key.__table__)).all())
    assert issued["key"] not in world.admin.get("/v1/keys").text
    holder = world.client(issued["key"])
    assert holder.get("/v1/banks").status_code == 200
    world.admin.delete(f"/v1/keys/{issued['id']}")
    assert holder.get("/v1/banks").status_code == 401


def test_a_key_stops_working_when_it_expires(world, monkeypatch):
    end = now() + timedelta(hours=1)
    holder = world.client(
        world.admin.post(
            "/v1/keys", json={"role": "viewer", "expires_at": end.isoformat()}
        ).json()["key"]
    )
    assert holder.get("/v1/banks").status_code == 200
    monkeypatch.setattr("app.keys.service.now", lambda: end)
    assert "expired" in holder.get("/v1/banks").json()["detail"]


@pytest.mark.parametrize(
    "body",
    [
        {"role": "bank"},
        {"role": "bank", "bank": "nope"},
        {"role": "supervisor", "bank": "acme"},
        {"role": "viewer", "expires_at": "2020-01-01T00:00:00Z"},
    ],
)
def test_a_key_that_makes_no_sense_is_refused(lite, body):
    assert lite.admin.post("/v1/keys", json=body).status_code == 422


def test_the_last_admin_key_cannot_be_revoked(lite):
    (admin,) = [
        key
        for key in lite.admin.get("/v1/keys").json()["items"]
        if key["role"] == "admin"
    ]
    assert lite.admin.delete(f"/v1/keys/{admin['id']}").status_code == 409


def test_the_first_start_makes_up_one_admin_key(tmp_path):
    service = connect(Settings(data_dir=tmp_path))
    migrate(service.db)
    assert ensure_admin_key(service).startswith("tw_")
    assert ensure_admin_key(service) is None


def test_a_new_admin_key_in_the_settings_replaces_the_old(lite):
    ensure_admin_key(
        connect(Settings(data_dir=lite.service.settings.data_dir, admin_key="another"))
    )
    assert [
        client.get("/v1/keys").status_code
        for client in (lite.admin, lite.client("another"))
    ] == [
        401,
        200,
    ]


def test_only_a_supervisor_changes_rulebook_or_calendar(world):
    assert world.bank.put(P, json={"rulebook": "us"}).status_code == 403
    assert world.bank.put(P, json={"calendar": "NYSE"}).status_code == 403
    assert (
        world.supervisor.put(P, json={"rulebook": "crr", "calendar": "ecb"}).status_code
        == 200
    )
    after = world.bank.put(P, json={"rulebook": "crr", "risk_sign": "negative"}).json()
    assert (after["rulebook"], after["calendar"], after["risk_sign"]) == (
        "crr",
        "ECB",
        "negative",
    )


@pytest.mark.parametrize(
    "body",
    [
        {"calendar": "Atlantis"},
        {"calendar": "GB-XX"},
        {"rulebok": "us"},
        {"level": None},
    ],
)
def test_wrong_portfolio_settings_are_named(lite, body):
    response = lite.supervisor.put(P, json=body)
    assert (response.status_code, response.json()["errors"][0]["field"]) == (422, *body)
