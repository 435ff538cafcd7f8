"""The folder that several API processes share, when a cleaner removes it."""

import shutil

import pytest
from prometheus_client import values

from app.cli.processes import SHARED_FOLDER

COUNT = 'seconds_count{method="GET",route="/v1/me",status="200"}'


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The shared folder, with Prometheus's client set up as in one of the processes."""
    folder = tmp_path / "shared"
    folder.mkdir()
    monkeypatch.setenv(SHARED_FOLDER, str(folder))
    monkeypatch.setattr(values, "ValueClass", values.get_value_class())
    return folder


@pytest.fixture
def sharing(make_world, tmp_path, folder):
    """A world that has counted a request in the shared folder."""
    world = make_world(data_dir=tmp_path / "data", requests_per_second=100)
    world.service.shared_folder = folder
    world.open_app()
    world.admin.get("/v1/me").raise_for_status()
    return world


def test_requests_are_answered_and_counted_after_a_cleaning(sharing, folder):
    shutil.rmtree(folder)
    assert sharing.admin.get("/v1/me").status_code == 200
    assert sharing.admin.get("/v1/me").status_code == 200
    assert f"{COUNT} 2.0" in sharing.nobody.get("/metrics").text
    assert len(list(folder.glob("*.rate"))) == 1
    assert folder.stat().st_mode & 0o777 == 0o700


def test_a_process_can_start_after_a_cleaning(sharing, folder):
    shutil.rmtree(folder)
    sharing.open_app()
    assert sharing.admin.get("/v1/me").status_code == 200


def test_the_service_is_not_ready_if_the_folder_was_replaced(sharing, folder, tmp_path):
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    shutil.rmtree(folder)
    folder.symlink_to(elsewhere)
    assert sharing.admin.get("/v1/me").status_code == 503
    assert sharing.nobody.get("/readyz").status_code == 503
    assert list(elsewhere.iterdir()) == []
