"""Downloads of original files in the audit trail."""

from tests.world import SUBMISSIONS, quiet_days


def downloads(world):
    query = {"type": "original.downloaded"}
    return world.supervisor.get("/v1/audit", params=query).json()["items"]


def test_a_download_is_recorded_once_for_each_key_file_and_day(world, set_clock):
    set_clock("2025-01-02")
    first = world.submit(quiet_days(5)).json()["id"]
    second = world.submit(quiet_days(5)).json()["id"]
    for client, file in [
        (world.viewer, first),
        (world.bank, first),
        (world.bank, second),
    ]:
        for _ in range(2):
            client.get(f"{SUBMISSIONS}/{file}/original").raise_for_status()
    seen = [
        (each["actor"]["role"], each["data"]["submission"]) for each in downloads(world)
    ]
    assert seen == [("bank", second), ("bank", first), ("viewer", first)]
    set_clock("2025-01-03")
    world.viewer.get(f"{SUBMISSIONS}/{first}/original")
    assert len(downloads(world)) == 4
    assert world.events("original.downloaded") == []


def test_a_head_and_a_refused_request_are_no_downloads(lite):
    file = lite.submit(quiet_days(5)).json()["id"]
    assert lite.bank.head(f"{SUBMISSIONS}/{file}/original").status_code == 200
    assert lite.rival.get(f"{SUBMISSIONS}/{file}/original").status_code == 404
    assert downloads(lite) == []
