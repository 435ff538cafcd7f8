"""A decision does what its preview said, to every verdict, and nothing else."""

import os
import random
from collections import Counter

import pytest

from app.derived.rebuilding import verify_derived
from tests.app.decisions.random_decisions import KINDS, TODAY, populate

IN_FORCE = "in force"
SEEDS = range(int(os.environ.get("TEST_SEEDS", "2")))
ROUNDS = 3  # of one decision of each kind


def all_outcomes(world):
    """Return every verdict's lights and figures, and every multiplier in force."""
    found = {}
    verdicts = world.viewer.get("/v1/verdicts", params={"limit": 10_000}).json()
    for verdict in verdicts["items"]:
        assert not verdict["stale"]
        name = verdict["bank"], verdict["portfolio"]
        regulatory = verdict["regulatory"]
        found[*name, verdict["period"]] = {
            "light": verdict["light"],
            "regulatory_light": regulatory["light"],
            "statistical_light": verdict["statistical"]["light"],
            "exceptions": regulatory["exceptions"],
            "multiplier": regulatory["multiplier"],
            "eligibility": (regulatory["eligibility"] or {}).get("status"),
            "capital": (verdict["capital"] or {}).get("requirement"),
        }
        if regulatory["in_force"]:
            found[*name, IN_FORCE] = regulatory["in_force"]
    return found


def differences(before, after):
    return {
        key: (before.get(key), after.get(key))
        for key in before | after
        if before.get(key) != after.get(key)
    }


def promised(preview):
    """Return what a preview says will change, in the form of `differences`."""
    found = {}
    for effect in preview["effects"]:
        name = effect["bank"], effect["portfolio"]
        for period in effect["periods"]:
            found[*name, period["period"]] = period["before"], period["after"]
        if effect["in_force_before"] != effect["in_force_after"]:
            found[*name, IN_FORCE] = effect["in_force_before"], effect["in_force_after"]
    return found


@pytest.mark.parametrize("seed", SEEDS)
def test_random_decisions_do_exactly_what_was_previewed(lite, set_clock, seed):
    set_clock(TODAY)
    populate(lite, seed)
    rng = random.Random(seed)
    changed = Counter()
    for kind in rng.sample(KINDS * ROUNDS, len(KINDS) * ROUNDS):
        method, path, body = kind(lite, rng)
        body["reason"] = "why"
        preview = lite.supervisor.request(method, path, json=body | {"dry_run": True})
        assert preview.status_code == 200, preview.text
        preview = preview.json()
        lite.work()  # a preview must foresee the runs that were already waiting
        before = all_outcomes(lite)

        confirming = body | {"preview": preview["preview"]}
        lite.supervisor.request(method, path, json=confirming).raise_for_status()
        lite.work()

        assert differences(before, all_outcomes(lite)) == promised(preview), (
            path,
            body,
        )
        levels = [effect["level"] for effect in preview["effects"]]
        assert levels == sorted(levels)  # "bank" before "desk"
        changed[kind] += bool(promised(preview))
    assert len(+changed) >= 5, "most kinds must have changed something"
    assert verify_derived(lite.service.db).differences == []
