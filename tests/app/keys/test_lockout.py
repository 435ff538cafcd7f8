"""No change of keys leaves the service without an admin key that lasts."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import timedelta

import pytest

from app.keys import lockout
from tailwatch.days.clock import now


def own_path(holder):
    return f"/v1/keys/{holder.get('/v1/me').json()['key_id']}"


def in_days(days):
    return (now() + timedelta(days=days)).isoformat()


def another_admin(world, expires_at=None):
    body = {"role": "admin", "expires_at": expires_at}
    return world.client(world.admin.post("/v1/keys", json=body).json()["key"])


@pytest.mark.parametrize("hours", [24, 24 * 90])
def test_the_successor_of_the_only_admin_key_cannot_be_revoked(world, hours):
    path = f"{own_path(world.admin)}/rotate"
    successor = world.admin.post(path, json={"overlap_hours": hours}).json()
    refused = world.admin.delete(f"/v1/keys/{successor['id']}")
    assert refused.status_code == 409
    assert "no admin key after" in refused.json()["detail"]
    assert world.client(successor["key"]).get("/v1/keys").status_code == 200


def test_the_key_that_is_being_rotated_out_can_be_revoked(lite):
    lite.admin.post(f"{own_path(lite.admin)}/rotate").raise_for_status()
    assert lite.admin.delete(own_path(lite.admin)).status_code == 204


def test_the_only_admin_key_cannot_be_rotated_into_a_brief_one(lite):
    before = lite.admin.get("/v1/keys").json()
    path = f"{own_path(lite.admin)}/rotate"
    assert lite.admin.post(path, json={"expires_at": in_days(2)}).status_code == 409
    assert lite.admin.get("/v1/keys").json() == before


@pytest.mark.parametrize(("days", "status"), [(1, 409), (90, 409), (91, 204)])
def test_a_lasting_key_gives_way_only_to_another(lite, days, status):
    another_admin(lite, in_days(days))
    assert lite.admin.delete(own_path(lite.admin)).status_code == status


def test_keys_can_be_managed_while_the_last_admin_key_runs_out(lite, set_clock):
    set_clock("2030-01-01")
    last = another_admin(lite, in_days(100))
    last.delete(own_path(lite.admin)).raise_for_status()
    set_clock("2030-04-01")
    assert last.delete(own_path(lite.viewer)).status_code == 204
    assert last.post(f"{own_path(last)}/rotate").status_code == 201


@pytest.mark.server
@pytest.mark.parametrize("kind_of_store", ["postgresql"])
def test_of_two_admins_who_revoke_each_other_at_once_one_remains(world, monkeypatch):
    admins = [world.admin, another_admin(world)]
    paths = [own_path(admin) for admin in reversed(admins)]
    last_admin_expiry = lockout._last_admin_expiry
    both_have_looked = threading.Barrier(2, timeout=1)

    def look_and_wait(session):
        expiry = last_admin_expiry(session)
        with suppress(threading.BrokenBarrierError):  # the lock keeps the other out
            both_have_looked.wait()
        return expiry

    monkeypatch.setattr(lockout, "_last_admin_expiry", look_and_wait)
    with ThreadPoolExecutor(2) as pool:
        answers = list(pool.map(lambda admin, path: admin.delete(path), admins, paths))
    assert sorted(answer.status_code for answer in answers) == [204, 409]
    assert sorted(admin.get("/v1/keys").status_code for admin in admins) == [200, 401]
